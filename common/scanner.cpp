#include "common/scanner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <tuple>

#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

// Between these, every intermediate of the float kernels stays far from overflow and underflow.
constexpr double kMinLength = 1e-3;
constexpr double kMaxLength = 1e6;
constexpr double kMaxEventInRadii = 1e4;

double pixels_to_cover(double extent, double pixel) {
  return std::max(1.0, std::ceil(extent / pixel - 1e-6));
}

}  // namespace

void check_length(const Option& name, double value) {
  if (!(value >= kMinLength && value <= kMaxLength))
    refuse("{} is {}; it must be a length from {} to {:.0f} mm", name, value, kMinLength,
           kMaxLength);
}

int Scanner::rows() const {
  return n_y != 0 ? n_y : static_cast<int>(pixels_to_cover(2 * radius, pixel));
}

int Scanner::cols() const {
  return n_z != 0 ? n_z : static_cast<int>(pixels_to_cover(length, pixel));
}

bool Scanner::operator==(const Scanner& other) const {
  const auto values = [](const Scanner& s) {
    return std::tie(s.radius, s.length, s.pixel, s.sigma_z, s.sigma_dl, s.n_y, s.n_z, s.gamma,
                    s.strip_width, s.strip_depth);
  };
  return values(*this) == values(other);
}

Scanner uncropped(Scanner scanner) {
  const auto widen = [&](int& pixels, double extent) {
    const double lacking = std::min(pixels_to_cover(extent, scanner.pixel) - pixels, 1e9);
    if (pixels != 0 && lacking > 0) pixels += 2 * static_cast<int>(std::ceil(lacking / 2));
  };
  widen(scanner.n_y, 2 * scanner.radius);
  widen(scanner.n_z, scanner.length);
  return scanner;
}

KernelBounds kernel_bounds(const Scanner& scanner) {
  constexpr int kSteps = 128;
  const double r = scanner.radius;
  const double top = Grid(scanner).y(0);
  const double vz = scanner.sigma_z * scanner.sigma_z;
  const double vl = scanner.sigma_dl * scanner.sigma_dl;
  KernelBounds bounds{1, 0};
  for (int i = 0; i <= kSteps; ++i) {
    const double y = top * i / kSteps;
    for (int j = 0; j <= kSteps; ++j) {
      // Both products are divided by s⁴, which leaves polynomials in c = cos²θ, finite at 90°.
      const double c = static_cast<double>(j) / kSteps;
      const double along = 2 * (y * y + r * r) / vz;
      const double aa = along + 4 * y * y * (1 - c) / vl;
      const double oo = along * c * (1 - c) + y * y * c * (2 - c) * (2 - c) / vl;
      const double worst = 6 * std::sqrt(oo);
      bounds.n_over_aa = std::min(bounds.n_over_aa, 1 - worst / aa);
      bounds.perturbation = std::max(bounds.perturbation, worst / (2 * r * r / vz));
    }
  }
  return bounds;
}

void check_sizes(const Scanner& scanner) {
  check_length(option::kRadius, scanner.radius);
  check_length(option::kLength, scanner.length);
  check_length(option::kPixel, scanner.pixel);
  check_length(option::kSigmaZ, scanner.sigma_z);
  check_length(option::kSigmaDl, scanner.sigma_dl);
  for (const double side : {scanner.strip_width, scanner.strip_depth}) {
    if (scanner.has_strip_size()) check_length(option::kStripSize, side);
  }
  const double rows =
      scanner.n_y != 0 ? scanner.n_y : pixels_to_cover(2 * scanner.radius, scanner.pixel);
  const double cols =
      scanner.n_z != 0 ? scanner.n_z : pixels_to_cover(scanner.length, scanner.pixel);
  if (std::min(rows, cols) < 1 || std::max(rows, cols) > kMaxImageSide)
    refuse(
        "the image would have {:.0f} x {:.0f} pixels, and the limit is 1 to {} on each "
        "side; choose a larger {}",
        rows, cols, kMaxImageSide, option::kPixel);
}

void check(const Scanner& scanner) {
  check_sizes(scanner);
  if (const double least = kernel_bounds(scanner).n_over_aa; least < 0.25)
    refuse(
        "the kernel's expansion does not hold for this scanner: N may drop to {:.2f} of "
        "<a,a>, and it must stay above 0.25; choose a smaller {} or a larger {}, or "
        "reconstruct with {}",
        least, option::kSigmaZ, option::kRadius, option::kBinnedModel);
}

float largest_length(const Scanner& scanner) {
  return static_cast<float>(kMaxEventInRadii * scanner.radius);
}

void check(const Scanner& scanner, EventSpan events, int threads, std::uint64_t before) {
  const float limit = largest_length(scanner);
  std::size_t first_bad = events.size();
#pragma omp parallel for num_threads(threads) reduction(min : first_bad)
  for (std::size_t i = 0; i < events.size(); ++i) {
    const Event& e = events[i];
    if (!(std::abs(e.z_u) <= limit && std::abs(e.z_d) <= limit && std::abs(e.dl) <= limit)) {
      first_bad = std::min(first_bad, i);
    }
  }
  if (first_bad < events.size()) {
    const Event& e = events[first_bad];
    refuse("event {} is ({}, {}, {}) mm; values must be finite and within ±{:.0f} radii",
           before + first_bad + 1, e.z_u, e.z_d, e.dl, kMaxEventInRadii);
  }
}

Accepted accepted_slopes(const Scanner& scanner, double y, double z) {
  const double r = scanner.radius;
  const double half = scanner.length / 2;
  if (!(std::abs(y) < r && std::abs(z) < half)) return {};
  return {std::max(-(half + z) / (r - y), (z - half) / (r + y)),
          std::min((half - z) / (r - y), (half + z) / (r + y))};
}

double sensitivity(const Scanner& scanner, double y, double z) {
  const auto [low, high] = accepted_slopes(scanner, y, z);
  return (std::atan(high) - std::atan(low)) / std::numbers::pi;
}

std::string describe(const Scanner& s) {
  std::string more = s.gamma != 0 ? fmt::format(", gamma {:g}", s.gamma) : "";
  if (s.has_strip_size())
    more += fmt::format(", strips {:g} x {:g} mm", s.strip_width, s.strip_depth);
  return fmt::format("R {:g}, L {:g}, pixel {:g}, sigma_z {:g}, sigma_dl {:g} mm{}; {} x {} pixels",
                     s.radius, s.length, s.pixel, s.sigma_z, s.sigma_dl, more, s.rows(), s.cols());
}

}  // namespace stripmlem
