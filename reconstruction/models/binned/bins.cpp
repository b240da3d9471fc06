#include "reconstruction/models/binned/bins.hpp"

#include <algorithm>
#include <cmath>

#include "common/errors/message.hpp"

namespace stripmlem::binned {
namespace {

constexpr double kLargestAngleStep = 0.1;  // The weights' quadrature needs this.

double round_up(double count, int multiple) { return std::ceil(count / multiple) * multiple; }

}  // namespace

Bins::Bins(const Scanner& scanner, double gamma, Resolution resolution)
    : errors(scanner, gamma), sharpening(resolution.sharpening) {
  const Errors& e = errors;
  const double r = scanner.radius;
  const double steepest = scanner.length / (2 * r);
  const double secant = std::sqrt(1 + steepest * steepest);
  const double sigmas_per_slope =  // σ_d is never below σ_m.
      r * std::max(1 / e.sigma_m, (2 * steepest / secant + std::abs(e.alpha)) / e.sigma_l);
  const double half_angles = std::ceil(std::max(
      steepest * std::max(sigmas_per_slope / resolution.angle, 1 / kLargestAngleStep), 2.0));
  angle_step = steepest / half_angles;

  const double wanted = resolution.m * e.sigma_m;
  const double pixels_per_bin = std::max(std::round(wanted / scanner.pixel), 1.0);
  const double bins_per_pixel = std::ceil(scanner.pixel / (1.3 * wanted));
  const double period_width = scanner.pixel * pixels_per_bin;
  const double period_reach = std::ceil(kReach * e.sigma_m / period_width);
  // An angle also stands for those up to the next one, which can take m beyond the strips.
  const double period_count = round_up(
      2 * (std::floor((scanner.length / 2 + r * angle_step) / period_width) + 1 + period_reach),
      kVectorFloats);
  m.step = period_width / bins_per_pixel;
  d.step = resolution.d * e.sigma_d;
  l.step = resolution.l * e.sigma_l;
  const double d_count = round_up((scanner.length + 2 * kReach * e.sigma_d) / d.step, kBlock);
  const double l_count = round_up(
      2 * (r * (2 * secant + std::abs(e.alpha) * steepest) + kReach * e.sigma_l) / l.step, kBlock);

  const double angle_count = 2 * half_angles + 1;
  const double planes = period_count * bins_per_pixel * l_count;
  if (const double bins = planes * std::max(d_count, angle_count / 2); bins > kMostBins)
    refuse(
        "this scanner's errors are so small that the binned model would need {:.1e} bins, "
        "and its limit is {:.0e}; use {}",
        bins, kMostBins, option::kFiducialModel);
  if (const double most = std::max({period_count * bins_per_pixel, d_count, l_count});
      most > kMostAlongAxis)
    refuse(
        "this scanner's errors are so small that the binned model would need {:.0f} bins "
        "along one axis, and its limit is {:.0f}; use {}",
        most, kMostAlongAxis, option::kFiducialModel);
  if (const double weights = angle_count * scanner.rows() * pixels_per_bin *
                             (period_count + bins_per_pixel * (2 * period_reach + 1));
      weights > kMostWeights)
    refuse(
        "with this many pixels the binned model would need {:.1e} weights, and its limit "
        "is {:.0e}; choose a larger {}, or use {}",
        weights, kMostWeights, option::kPixel, option::kFiducialModel);
  angles = static_cast<int>(angle_count);
  pixel_phases = static_cast<int>(pixels_per_bin);
  bin_phases = static_cast<int>(bins_per_pixel);
  reach = static_cast<int>(period_reach);
  periods = static_cast<int>(period_count);
  m.count = periods * bin_phases;
  d.count = static_cast<int>(d_count);
  l.count = static_cast<int>(l_count);
}

}  // namespace stripmlem::binned
