#include "common/attenuation.hpp"

#include <algorithm>
#include <cmath>

#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

constexpr double kMostSteps = 512;
/// In 1/mm. At 511 keV water has 0.0096, bone 0.017 and iron 0.066.
constexpr double kMetal = 0.05;
/// ∫μ across 70 cm of water, which lets one pair in 800 through. No body is as thick.
constexpr double kOpaque = 6.7;
/// Resampling undershoots at an edge, by less than this share of the largest μ.
constexpr double kUndershoot = 0.15;

void check_map(const Scanner& scanner, const Image& map) {
  const Scanner whole = uncropped(scanner);
  const auto fits = [&](const Scanner& s) { return map.rows == s.rows() && map.cols == s.cols(); };
  if (!fits(scanner) && !fits(whole))
    refuse("{} has {} x {} pixels, and the scanner has {} x {}", option::kAttenuation, map.rows,
           map.cols, whole.rows(), whole.cols());
  const double largest = std::ranges::max(map.values);
  double total = 0, metal = 0, rim = 0;
  std::vector<double> across(map.cols);  // ∫μ along each perpendicular line.
  for (int r = 0; r < map.rows; ++r) {
    for (int c = 0; c < map.cols; ++c) {
      const double mu = map(r, c);
      if (!(mu >= -kUndershoot * largest && std::isfinite(mu)))
        refuse("{} holds {} in row {}, column {}; it must be mu in 1/mm, finite and not negative",
               option::kAttenuation, mu, r + 1, c + 1);
      total += mu;
      across[c] += mu * scanner.pixel;
      metal += mu > kMetal ? mu : 0;
      if ((map.rows < whole.rows() && (r == 0 || r == map.rows - 1)) ||
          (map.cols < whole.cols() && (c == 0 || c == map.cols - 1)))
        rim = std::max(rim, mu);
    }
  }
  double opaque = 0;
  for (const double line : across) opaque += line > kOpaque ? line / scanner.pixel : 0;
  if (metal > 0.9 * total || opaque > 0.5 * total)
    refuse(
        "{} holds up to {:g} and stops all but {:.1g} of the pairs on a line, and water has 0.0096 "
        "per mm; if it is in 1/cm, divide it by 10",
        option::kAttenuation, largest, std::exp(-std::ranges::max(across)));
  if (rim > 0.1 * largest)
    refuse("the body in {} goes on beyond the image; give a map of the whole scanner, {} x {}",
           option::kAttenuation, whole.rows(), whole.cols());
}

}  // namespace

double decay(double x) {
  const double small = std::min(x, 64.0) / 1024;
  double value = 1 / (1 + small * (1 + small / 2 * (1 + small / 3 * (1 + small / 4))));
  for (int i = 0; i < 10; ++i) value *= value;
  return value;
}

Attenuation::Attenuation(const Scanner& scanner, const Image& map)
    : radius_(scanner.radius),
      length_(scanner.length),
      steps_(
          static_cast<int>(std::clamp(std::ceil(2 * length_ / scanner.pixel), 8.0, kMostSteps))) {
  check_map(scanner, map);
  Image sums(map.rows, map.cols + 1);  // Along each row, up to each pixel's left edge.
  for (int r = 0; r < map.rows; ++r) {
    for (int c = 0; c < map.cols; ++c) sums(r, c + 1) = sums(r, c) + map(r, c);
  }
  const double pixel = scanner.pixel;
  const auto sum_up_to = [&](int row, double z) {
    const double place = std::clamp<double>(z / pixel + map.cols / 2.0, 0, map.cols);
    const int col = std::min(static_cast<int>(place), map.cols - 1);
    return pixel * (sums(row, col) + (place - col) * map(row, col));
  };
  for (int up = 0; up <= steps_; ++up) {
    for (int down = 0; down <= steps_; ++down) {
      const double t = (up - down) * length_ / steps_ / (2 * radius_);
      const double middle = ((up + down) / (2.0 * steps_) - 0.5) * length_;
      double integral = 0;
      for (int r = 0; r < map.rows; ++r) {
        const double top = std::min((map.rows / 2.0 - r) * pixel, radius_);
        const double bottom = std::max((map.rows / 2.0 - r - 1) * pixel, -radius_);
        if (top <= bottom || sums(r, map.cols) == 0) continue;
        // The line's height within the row, times the mean of μ over the z that it passes there.
        const double z = middle + t * (top + bottom) / 2;
        const double half = std::max(std::abs(t) * (top - bottom) / 2, 1e-3 * pixel);
        integral += (top - bottom) * (sum_up_to(r, z + half) - sum_up_to(r, z - half)) / (2 * half);
      }
      table_.push_back(static_cast<float>(decay(std::max(integral, 0.0) * std::sqrt(1 + t * t))));
    }
  }
}

float Attenuation::survival(double y, double z, double t) const {
  const auto place = [&](double hit) {
    return std::clamp((hit / length_ + 0.5) * steps_, 0.0, steps_ - 1e-6);
  };
  const double up = place(z + (radius_ - y) * t), down = place(z - (radius_ + y) * t);
  const auto row = static_cast<std::size_t>(up), col = static_cast<std::size_t>(down);
  const auto along = [&](std::size_t r) {
    const float* values = &table_[r * (steps_ + 1) + col];
    return values[0] + (down - static_cast<double>(col)) * (values[1] - values[0]);
  };
  return static_cast<float>(along(row) +
                            (up - static_cast<double>(row)) * (along(row + 1) - along(row)));
}

}  // namespace stripmlem
