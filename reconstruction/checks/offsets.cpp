#include "reconstruction/checks/offsets.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "common/platform/workers.hpp"

namespace stripmlem {
namespace {

/// The offsets of Δl, z_u and z_d, in units of the trial's errors.
using Offsets = std::array<double, 3>;
using Curvature = std::array<Offsets, 3>;

constexpr int kMostSteps = 8;
constexpr double kLongestStep = 2;
constexpr double kNoise = 0.03;  // Of a misfit.

Offsets moved(Offsets x, int axis, double by) {
  x.at(axis) += by;
  return x;
}

class Fit {
 public:
  Fit(const SampleFit& trial, const Samples& samples, int threads)
      : trial_(trial), samples_(samples), threads_(threads) {}

  Offsets units() const { return {trial_.sigma_dl(), trial_.sigma_z(), trial_.sigma_z()}; }
  Calibration in_mm(const Offsets& x) const {
    return {1, x[0] * units()[0], {x[1] * units()[1], x[2] * units()[2]}};
  }

  /// The squared misfit at each point.
  std::vector<double> squares(const std::vector<Offsets>& points) const {
    std::vector<double> found(points.size());
    for_each_task(threads_, static_cast<int>(points.size()), [&](int /*worker*/, int i) {
      found[i] = std::pow(trial_.misfit(samples_.changed(in_mm(points[i])), 1, 0, 1), 2);
    });
    return found;
  }

  /// Towards the least of a quadratic through points one error away. Those are far enough to be out
  /// of the noise, in which the misfit is flat. `here` gets the square at `x`.
  Offsets newton_step(const Offsets& x, double& here) const {
    std::vector<Offsets> points = {x};
    for (int i = 0; i < 3; ++i) {
      const int j = (i + 1) % 3;
      for (const double way : {1, -1})
        points.insert(points.end(), {moved(x, i, way), moved(moved(x, i, way), j, way)});
    }
    const std::vector<double> f = squares(points);
    here = f[0];
    Offsets slope{};
    Curvature curvature{};
    for (int i = 0; i < 3; ++i) {
      slope[i] = (f[1 + 4 * i] - f[3 + 4 * i]) / 2;
      curvature[i][i] =
          std::max(f[1 + 4 * i] + f[3 + 4 * i] - 2 * here, std::abs(slope[i]) / kLongestStep) +
          1e-4;
    }
    for (int i = 0; i < 3; ++i) {
      const int j = (i + 1) % 3;
      const double mixed =
          (f[2 + 4 * i] + f[4 + 4 * i] - 2 * here - curvature[i][i] - curvature[j][j]) / 2;
      const double most = 0.9 * std::sqrt(curvature[i][i] * curvature[j][j]);
      curvature[i][j] = curvature[j][i] = std::clamp(mixed, -most, most);
    }
    // Gauss and Seidel's method solves for the step, within its bounds.
    Offsets step{};
    for (int k = 0; k < 60; ++k) {
      const int i = k % 3;
      const double rest = slope[i] + curvature[i][(i + 1) % 3] * step[(i + 1) % 3] +
                          curvature[i][(i + 2) % 3] * step[(i + 2) % 3];
      step[i] = std::clamp(-rest / curvature[i][i], -kLongestStep, kLongestStep);
    }
    return step;
  }

 private:
  const SampleFit& trial_;
  const Samples& samples_;
  int threads_;
};

}  // namespace

FittedOffsets fit_offsets(const SampleFit& trial, const Samples& samples, int threads) {
  const Fit fit(trial, samples, threads);
  const Events& events = samples.events;
  // A large offset puts the events beyond the scanner, where the misfit shows no way back. So the
  // fit may start with their means at 0.
  Offsets mean{};
  for (const Event& e : events) mean = {mean[0] + e.dl, mean[1] + e.z_u, mean[2] + e.z_d};
  for (int i = 0; i < 3; ++i) mean[i] /= static_cast<double>(events.size()) * fit.units()[i];
  const std::vector<Offsets> starts = {{}, {-mean[0], 0, 0}, {-mean[0], -mean[1], -mean[2]}};
  const std::vector<double> at_starts = fit.squares(starts);
  Offsets x = starts[std::ranges::min_element(at_starts) - at_starts.begin()];

  double least = 0;
  for (int steps = 0; steps < kMostSteps; ++steps) {
    const Offsets step = fit.newton_step(x, least);
    const auto along = [&](double share) {
      return Offsets{x[0] + share * step[0], x[1] + share * step[1], x[2] + share * step[2]};
    };
    const std::vector<double> next = fit.squares({along(1), along(0.4)});
    const bool takes_all = next[0] <= next[1] + kNoise * kNoise / 4;
    if (next[takes_all ? 0 : 1] > least + kNoise * kNoise) break;
    least = next[takes_all ? 0 : 1];
    x = along(takes_all ? 1 : 0.4);
    if (std::hypot(step[0], step[1], step[2]) < 0.1) break;
  }

  const std::vector<double> without =
      fit.squares({moved(x, 0, -x[0]), moved(x, 1, -x[1]), moved(x, 2, -x[2])});
  for (int i = 0; i < 3; ++i) {
    const bool is_needed = std::abs(x[i]) > 0.25 && without[i] > least + kNoise * kNoise;
    x[i] = is_needed ? std::round(x[i] * fit.units()[i]) / fit.units()[i] : 0;
  }
  return {fit.in_mm(x), std::sqrt(fit.squares({x})[0])};
}

}  // namespace stripmlem
