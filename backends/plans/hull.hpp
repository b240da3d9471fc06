#pragma once

#include <algorithm>
#include <cmath>

#include "common/kernel/metrics.hpp"
#include "common/kernel/scalar.hpp"

namespace stripmlem {

/// The geometry of common/kernel/span.h, for set-up code.
using HostKernel = ScalarKernel<false, false, false>;

/// Whether series.h gives every P of a group to 1e-5. That bound is for the last pixel of a
/// row; the error falls with the seventh power of the distance from the middle.
[[gnu::always_inline]] inline bool series_is_accurate(const HostMetrics& m, const Hull& h) {
  const float steepest = std::abs(h.t) + h.t_slack;
  const float flattest = std::max(std::abs(h.t) - h.t_slack, 0.0f);
  const float t = std::clamp(1.0f, flattest, steepest);  // Where 2t/(1 + t²) is largest.
  const float tilt = 2 * t / (1 + t * t) * m.per_radius;
  const float height = m.half_height / std::sqrt(1 + flattest * flattest);
  const float reach = height + 2 * h.row_slack;
  const float off_centre = h.col_slack + h.t_slack * reach + 0.5f;
  const float middle_row = 0.5f * static_cast<float>(m.rows - 1);
  const float y = std::abs(middle_row - h.row) + h.row_slack;
  const auto eta_at = [&](float dy) { return std::min(y + dy, middle_row) * m.per_radius; };

  // Far from the events' axes the series' terms cancel, and N may come near 0.
  const float perturbation = eta_at(height) * (2 * m.kappa * m.per_radius * reach +
                                               tilt * (m.half_width + 2 * off_centre));
  if (!m.allows_series || off_centre > m.half_width || perturbation > 0.6f) return false;

  float worst = 0;
  for (int k = 0; k < 4; ++k) {  // Outwards, η grows and rows shorten: the peak lies in between.
    const float u = 0.25f * static_cast<float>(k);
    const float eta = eta_at(u * height);
    const float per_n = 1 / (1 + eta * (eta - 2 * m.kappa * m.per_radius * u * height));
    const float x = m.half_width * std::sqrt(1 - u * u) + off_centre;
    const float eps_x = tilt * eta * per_n * x;
    const float quadratic = 4.5f * eta * eta * per_n * x * x / (m.half_width * m.half_width);
    worst = std::max(worst, eps_x * eps_x * eps_x * eps_x * (quadratic * eps_x + 1.0f / 24));
  }
  return worst <= 1e-5f;
}

/// The hull of `events` events, which stand in `fields` as Groups::fields describes.
[[gnu::always_inline]] inline Hull make_hull(const HostMetrics& m, const float* fields, int lanes,
                                             int events) {
  const float* t = fields;
  const float* y = t + lanes;
  const float* z = y + lanes;
  const auto anchor = [&](int i) { return HostKernel::as_bits(z[lanes + i]); };
  const auto row = [&](int i) { return HostKernel::bits_to_real(anchor(i) >> 16); };
  struct Range {
    float middle, slack;
  };
  const auto range = [&](const auto& value) __attribute__((always_inline)) {
    float low = INFINITY;
    float high = -INFINITY;
#pragma omp simd reduction(min : low) reduction(max : high)
    for (int i = 0; i < lanes; ++i) {
      const float v = value(i);
      low = v < low ? v : low;
      high = v > high ? v : high;
    }
    // The extra slack covers float rounding, here and in hull_span().
    return Range{0.5f * (low + high),
                 0.5f * (high - low) + 1e-6f * (std::abs(low) + std::abs(high))};
  };
  const Range rows = range([&](int i) { return row(i) - y[i]; });
  const Range slopes = range([&](int i) { return t[i]; });
  const Range cols = range([&](int i) {
    return HostKernel::bits_to_real(anchor(i) & 0xFFFFU) + z[i] +
           t[i] * ((row(i) - rows.middle) - y[i]);
  });

  Hull h{};
  h.events = static_cast<short>(events);
  h.row = rows.middle;
  h.row_slack = rows.slack + 0.001f;
  h.col = cols.middle;
  h.col_slack = cols.slack + 0.002f;
  h.t = slopes.middle;
  h.t_slack = slopes.slack;
  const float flattest = std::max(std::abs(h.t) - h.t_slack, 0.0f);
  const float reach = 1.0001f * m.half_height / std::sqrt(1 + flattest * flattest) + h.row_slack;
  h.row0 = static_cast<short>(HostKernel::range_begin(h.row - reach, m.rows));
  h.rows = static_cast<short>(HostKernel::range_end(h.row + reach, m.rows) - h.row0);
  h.series = series_is_accurate(m, h) ? 1 : 0;
  return h;
}

/// A box around every span of a hull.
inline Box hull_box(const ScannerMetrics& m, const Hull& h) {
  float low = INFINITY;
  float high = -INFINITY;
  for (const int row : {int{h.row0}, h.row0 + h.rows - 1}) {
    const float dy = h.row - static_cast<float>(row);
    // Two more pixels: one for even spans, one for rounding.
    const float half = 1.001f * m.half_width + h.col_slack + h.t_slack * std::abs(dy) + 2;
    low = std::min(low, h.col + h.t * dy - half);
    high = std::max(high, h.col + h.t * dy + half);
  }
  const int begin = HostKernel::range_begin(low, m.pitch);
  return {h.row0, h.rows, begin, HostKernel::range_end(high, m.pitch) - begin};
}

}  // namespace stripmlem
