#include "common/efficiency.hpp"

#include <algorithm>
#include <cmath>

#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

constexpr double kPlastic = 0.00969;  // μ of polyvinyltoluene at 511 keV, in 1/mm.

}  // namespace

std::optional<StripEfficiency> StripEfficiency::of(const Scanner& scanner,
                                                   std::optional<double> source_thickness) {
  if (source_thickness.has_value() != scanner.has_strip_size()) {
    refuse("{} and {} come together, since the events cannot tell one from the other; give {}",
           option::kStripSize, option::kSourceThickness,
           source_thickness ? option::kStripSize : option::kSourceThickness);
  }
  if (!source_thickness) return std::nullopt;
  check_length(option::kSourceThickness, *source_thickness);
  return StripEfficiency(scanner, *source_thickness);
}

StripEfficiency::StripEfficiency(const Scanner& scanner, double source_thickness)
    : scanner_(scanner), thickness_(source_thickness), middle_(by_angle(0) * by_place(0)) {
  constexpr int kSteps = 4096;
  for (int i = 1; i <= kSteps; ++i)
    most_ = std::max(most_, (*this)(0, scanner.length / (2 * scanner.radius) * i / kSteps));
}

/// A slanted pair crosses more of both strips, and sees their faces under a smaller angle.
double StripEfficiency::by_angle(double t) const {
  const double secant = std::sqrt(1 + t * t);
  const double stopped = 1 - decay(kPlastic * scanner_.strip_depth * secant);
  return stopped * stopped / secant;
}

/// The share of the lines from face to face that cross the source. Across the strips' plane, their
/// place at y is the sum of two uniform variables, within ±a and ±b.
double StripEfficiency::by_place(double y) const {
  const double off_centre = std::min(std::abs(y) / scanner_.radius, 1.0);
  const double a = scanner_.strip_width * (1 + off_centre) / 4;
  const double b = scanner_.strip_width * (1 - off_centre) / 4;
  const double x = std::min(thickness_ / 2, a + b);
  return x <= a - b ? x / a : 1 - (a + b - x) * (a + b - x) / (4 * a * b);
}

}  // namespace stripmlem
