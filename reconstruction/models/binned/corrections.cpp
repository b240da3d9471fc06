#include "reconstruction/models/binned/corrections.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "common/attenuation.hpp"
#include "common/image.hpp"
#include "reconstruction/models/binned/histogram.hpp"

namespace stripmlem::binned {
namespace {

/// About the normal distribution's Φ, with the same bits on every machine.
double normal_below(double x) {
  x = std::clamp(x, -4.0, 4.0);
  double odds = 1 + 1.5976 * x * (1 + 0.04417 * x * x) / 256;
  for (int i = 0; i < 8; ++i) odds *= odds;
  return odds / (1 + odds);
}

/// True hits end at the strips' ends, so for any smooth source their density falls there as Φ does.
double hit_density(const Bins& bins, double length, double z) {
  const Errors& e = bins.errors;
  return normal_below((length / 2 - std::abs(z)) /
                      std::sqrt(e.sigma_m * e.sigma_m + e.sigma_d * e.sigma_d));
}

/// The share of each bin's count that the cut keeps. It depends on where in the bin the events lie.
std::vector<float> kept_shares(const Bins& bins, const Cut& cut, double length) {
  constexpr int kSteps = 4;  // Per bin.
  const auto density = [&](double z) { return hit_density(bins, length, z); };
  const auto shares = [](int step) {  // As in shared_counts().
    const double x = (step % kSteps + 0.5) / kSteps;
    return std::array{(1 - x) * (1 - x) / 2, 0.5 + x - x * x, x * x / 2};
  };
  const double m_step = bins.m.step / kSteps, d_step = bins.d.step / kSteps;
  Image all(bins.d.count, bins.m.count), kept = all;
  for (int j = kSteps; j < (bins.d.count - 1) * kSteps; ++j) {
    for (int i = kSteps; i < (bins.m.count - 1) * kSteps; ++i) {
      const double d = bins.d.low() + (j + 0.5) * d_step, m = bins.m.low() + (i + 0.5) * m_step;
      const auto inside = [&](double z, Cut::Range range) {
        const double depth = std::min(z - range.low, range.high - z);
        return std::clamp(0.5 + depth / std::max(m_step, d_step), 0.0, 1.0);
      };
      const double events = density(m + d) * density(m - d);
      const double share = inside(m + d, cut.upper) * inside(m - d, cut.lower);
      const std::array along_d = shares(j), along_m = shares(i);
      for (int k = 0; k < 9; ++k) {
        const int row = j / kSteps + k / 3 - 1, col = i / kSteps + k % 3 - 1;
        all(row, col) += events * along_d[k / 3] * along_m[k % 3];
        kept(row, col) += share * events * along_d[k / 3] * along_m[k % 3];
      }
    }
  }
  const auto counted = [&](const Image& plane) {
    std::vector<float> counts;
    for (int l = 0; l < bins.l.count; ++l)
      counts.insert(counts.end(), plane.values.begin(), plane.values.end());
    return sharpened(bins, std::move(counts), bins.sharpening);
  };
  std::vector<float> factors = counted(kept);
  const std::vector<float> whole = counted(all);
  for (std::size_t bin = 0; bin < factors.size(); ++bin)
    factors[bin] = whole[bin] > 0 ? factors[bin] / whole[bin] : 0;
  return factors;
}

/// Each pass shares a quarter of every value with each neighbour, along both axes.
Image smoothed(Image image, int passes) {
  for (int pass = 0; pass < 2 * passes; ++pass) {
    Image turned(image.cols, image.rows);
    for (int r = 0; r < image.rows; ++r) {
      for (int c = 0; c < image.cols; ++c) {
        turned(c, r) = (image(r, std::max(c - 1, 0)) + 2 * image(r, c) +
                        image(r, std::min(c + 1, image.cols - 1))) /
                       4;
      }
    }
    image = std::move(turned);
  }
  return image;
}

/// A random event's time does not depend on its hits, so for each d, ℓ is independent of m.
std::vector<float> randoms(const Bins& bins, std::span<const float> delayed,
                           const std::vector<float>& factors) {
  constexpr double kEnoughPerBin = 100, kMostPasses = 5, kLeastKept = 0.05;
  const int m_count = bins.m.count, d_count = bins.d.count;
  const std::size_t plane = static_cast<std::size_t>(d_count) * m_count;
  Image hits(d_count, m_count), times(bins.l.count, d_count), kept(d_count, m_count, 1);
  for (std::size_t bin = 0; bin < delayed.size(); ++bin) {
    hits.values[bin % plane] += delayed[bin];
    times.values[bin / m_count] += delayed[bin];
  }
  if (!factors.empty()) std::copy_n(&factors[bins.l.count / 2 * plane], plane, kept.values.begin());

  // Smoothing blurs the strips' ends, so there is only as much as the noise needs.
  const double events = std::accumulate(hits.values.begin(), hits.values.end(), 0.0);
  const auto passes = static_cast<int>(
      std::min(kEnoughPerBin * static_cast<double>(plane) / 4 / (events + 1), kMostPasses));
  hits = smoothed(std::move(hits), passes);
  times = smoothed(std::move(times), passes);
  kept = smoothed(std::move(kept), passes);

  std::vector<double> of_d(d_count);
  for (std::size_t i = 0; i < times.values.size(); ++i) of_d[i % d_count] += times.values[i];
  std::vector<float> values(bins.size());
  for (std::size_t bin = 0; bin < values.size(); ++bin) {
    if (const double time = times.values[bin / m_count]; time > 0) {
      values[bin] =
          static_cast<float>(time / of_d[bin / m_count % d_count] * hits.values[bin % plane] /
                             std::max(kept.values[bin % plane], kLeastKept));
    }
  }
  return values;
}

/// The `counts` with one hit of each event moved along its strip by a Gaussian, in any scale. A
/// hit that moves by 2x moves m by x, and d by x or −x.
std::vector<float> displaced(const Bins& bins, double length, std::span<const float> counts) {
  constexpr double kSigma = 60;  // In mm. It fits Compton scattering in 20 cm of water.
  const int m_count = bins.m.count, d_count = bins.d.count;
  const int reach = std::min(static_cast<int>(1.5 * kSigma / bins.d.step) + 1, d_count);
  std::vector<float> values(bins.size());
  for (std::size_t row = 0; row < values.size() / m_count; ++row) {
    float* const out = &values[row * m_count];
    const auto d = static_cast<int>(row % d_count);
    for (int j = std::max(-reach, -d); j <= std::min(reach, d_count - 1 - d); ++j) {
      const float* const in = &counts[(row + j) * m_count];
      const double x = j * bins.d.step, weight = decay(2 * x * x / (kSigma * kSigma));
      for (const double shift : {x / bins.m.step, -x / bins.m.step}) {
        for (const double whole : {std::floor(shift), std::floor(shift) + 1}) {
          const auto by = static_cast<int>(whole);
          const auto part = static_cast<float>(weight * (1 - std::abs(shift - whole)));
          for (int i = std::max(-by, 0); i < std::min(m_count - by, m_count); ++i)
            out[i] += part * in[i + by];
        }
      }
    }
    for (int i = 0; i < m_count; ++i) {
      const double m = bins.m.low() + (i + 0.5) * bins.m.step,
                   half = bins.d.low() + (d + 0.5) * bins.d.step;
      out[i] *= static_cast<float>(hit_density(bins, length, m + half) *
                                   hit_density(bins, length, m - half));
    }
  }
  return values;
}

void add_scatter(const Bins& bins, double length, const Scatter& scatter,
                 Corrections& corrections) {
  const auto kept = [&](std::size_t bin) {
    return corrections.factors.empty() ? 1 : corrections.factors[bin];
  };
  std::vector<float>& background = corrections.background;
  background.resize(bins.size());
  std::vector<float> trues(bins.size());
  double events = 0, scattered = 0;
  for (std::size_t bin = 0; bin < trues.size(); ++bin)
    events += trues[bin] = scatter.counts[bin] - kept(bin) * background[bin];
  std::vector<float> shape = displaced(bins, length, trues);
  for (std::size_t bin = 0; bin < shape.size(); ++bin)
    scattered += kept(bin) * (shape[bin] = std::max(shape[bin], 0.0f));
  if (!(events > 0 && scattered > 0)) return;
  for (std::size_t bin = 0; bin < shape.size(); ++bin)
    background[bin] += static_cast<float>(scatter.fraction * events / scattered) * shape[bin];
}

}  // namespace

Corrections make_corrections(const Bins& bins, double length, const Cut& cut,
                             std::span<const float> delayed, const Scatter& scatter) {
  Corrections corrections;
  if (cut != Cut{}) corrections.factors = kept_shares(bins, cut, length);
  if (!delayed.empty()) corrections.background = randoms(bins, delayed, corrections.factors);
  if (scatter.fraction > 0) add_scatter(bins, length, scatter, corrections);
  return corrections;
}

}  // namespace stripmlem::binned
