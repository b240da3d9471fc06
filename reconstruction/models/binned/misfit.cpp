#include "reconstruction/models/binned/misfit.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

namespace stripmlem::binned {
namespace {

constexpr double kLeastEvents = 10;  // With fewer, a block's term is far from χ².
constexpr double kLeastCovered = 0.9;
constexpr double kOverlap = 3.4;  // A block's squared correlations with all blocks, added up.

using Shape = std::array<std::size_t, 3>;  // The slowest axis is first.

std::size_t half_of(std::size_t side) { return side / 2 + 2; }

/// Writes row `row` of the halved slowest axis, which has `side` rows of `inner` values.
void mix_rows(const float* in, std::size_t side, std::size_t inner, std::size_t row, float* out) {
  constexpr std::array<float, 5> kWeights = {0.125, 0.5, 0.75, 0.5, 0.125};
  std::fill_n(out, inner, 0.0f);
  for (std::size_t tap = 0; tap < kWeights.size(); ++tap) {
    const std::size_t from = 2 * row + tap - 4;  // Below 0, it wraps round.
    if (from >= side) continue;
    for (std::size_t i = 0; i < inner; ++i) out[i] += kWeights[tap] * in[from * inner + i];
  }
}

/// Shares each value among half as many blocks along every axis. The weights are smooth, so that a
/// lattice of events does not beat against the blocks.
std::vector<float> halved(std::span<const float> values, Shape& shape) {
  const auto [planes, lines, points] = shape;
  shape = {half_of(planes), half_of(lines), half_of(points)};
  std::vector<float> plane(lines * points), line(points), result(shape[0] * shape[1] * shape[2]);
  float* out = result.data();
  for (std::size_t k = 0; k < shape[0]; ++k) {
    mix_rows(values.data(), planes, plane.size(), k, plane.data());
    for (std::size_t j = 0; j < shape[1]; ++j) {
      mix_rows(plane.data(), lines, points, j, line.data());
      for (std::size_t i = 0; i < shape[2]; ++i) mix_rows(line.data(), points, 1, i, out++);
    }
  }
  return result;
}

/// A block's variance over its mean, after that many halvings. Along each axis it tends to the
/// integral of the cubic B-spline's square.
double variance_ratio(int level) {
  const double along = 151.0 / 315 + std::ldexp(1897.0 / 3840 - 151.0 / 315, -2 * (level - 1));
  return along * along * along;
}

}  // namespace

Misfit misfit(const Bins& bins, std::span<const float> counts, std::span<const float> expected) {
  Shape shape = {static_cast<std::size_t>(bins.l.count), static_cast<std::size_t>(bins.d.count),
                 static_cast<std::size_t>(bins.m.count)};
  std::vector<float> n, lambda;
  for (int level = 1;; ++level) {
    Shape same = shape;
    counts = n = halved(counts, same);
    expected = lambda = halved(expected, shape);
    const double ratio = variance_ratio(level);
    double chi_square = 0, blocks = 0;
    double stray = 0;  // The events too many in the blocks that are left out.
    double covered = 0;
    for (std::size_t i = 0; i < n.size(); ++i) {
      if (lambda[i] < kLeastEvents * ratio) {
        stray += n[i] - lambda[i];
      } else {
        chi_square += (n[i] - lambda[i]) * (n[i] - lambda[i]) / lambda[i];
        ++blocks;
        covered += lambda[i];
      }
    }
    if (covered >= kLeastCovered * std::reduce(lambda.begin(), lambda.end(), 0.0) ||
        std::ranges::max(shape) <= 4) {
      const double events = std::reduce(n.begin(), n.end(), 0.0);
      const auto share = [&](double excess) {
        return std::hypot(std::sqrt(std::max(excess, 0.0) / events), std::max(stray, 0.0) / events);
      };
      return {share(chi_square - ratio * blocks), ratio * std::sqrt(2 * kOverlap * blocks) / events,
              share(chi_square)};
    }
  }
}

}  // namespace stripmlem::binned
