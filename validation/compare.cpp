#include "validation/compare.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

/// No error is 0 even against nothing, and any error against nothing is infinite.
double relative(double error, double size) { return error == 0 ? 0 : error / std::abs(size); }

bool is_bad(double value) { return !(value >= 0 && std::isfinite(value)); }

std::int64_t place_among_floats(double value) {
  return std::bit_cast<std::int32_t>(static_cast<float>(std::abs(value)));
}

double total(const Image& image) {
  return std::accumulate(image.values.begin(), image.values.end(), 0.0);
}

}  // namespace

Comparison compare(const Image& image, const Image& reference, double sum) {
  if (image.rows != reference.rows || image.cols != reference.cols)
    refuse("the images differ in shape: {} x {} against {} x {}", image.rows, image.cols,
           reference.rows, reference.cols);
  double peak = 0;
  for (const double value : reference.values) peak = std::max(peak, std::abs(value));

  Comparison result;
  double error_squares = 0;  // In units of the peak, which keeps the squares in range.
  double reference_squares = 0;
  std::vector<std::uint64_t> ulps;
  for (std::size_t i = 0; i < image.values.size(); ++i) {
    const double a = image.values[i];
    const double b = reference.values[i];
    if (is_bad(a) || is_bad(b)) ++result.bad_pixels;
    const double error = relative(std::abs(a - b), peak);
    error_squares += error * error;
    reference_squares += relative(b, peak) * relative(b, peak);
    result.peak = std::max(result.peak, error);
    if (a != 0 || b != 0) ulps.push_back(std::abs(place_among_floats(a) - place_among_floats(b)));
  }
  result.l2 = std::sqrt(relative(error_squares, reference_squares));
  result.sum = relative(std::abs(total(image) - sum), sum);
  if (!ulps.empty()) {
    const auto middle = ulps.begin() + std::ssize(ulps) / 2;
    std::nth_element(ulps.begin(), middle, ulps.end());
    result.median_ulp = *middle;
    result.max_ulp = *std::max_element(middle, ulps.end());
  }
  return result;
}

Comparison compare(const Image& image, const Image& reference) {
  return compare(image, reference, total(reference));
}

std::string violations(const Comparison& comparison, const Tolerance& tolerance) {
  if (comparison.bad_pixels > 0) {
    return fmt::format("{} pixels are negative or not finite", comparison.bad_pixels);
  }
  std::string text;
  const auto check = [&](const char* what, double value, double limit) {
    if (value <= limit) return;  // Written this way round, NaN fails.
    text += fmt::format("{}{} {:.2e} > {:.0e}", text.empty() ? "" : ", ", what, value, limit);
  };
  check("L2 error", comparison.l2, tolerance.l2);
  check("largest error", comparison.peak, tolerance.peak);
  check("sum error", comparison.sum, tolerance.sum);
  return text;
}

}  // namespace stripmlem
