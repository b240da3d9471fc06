#include "validation/diagnose.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "validation/compare.hpp"

namespace stripmlem {
namespace {

double distance(const Image& image, const Image& expected) { return compare(image, expected).l2; }

Image divided(Image image, const Image& by) {
  std::ranges::transform(image.values, by.values, image.values.begin(), std::divides());
  return image;
}

std::string worst_pixel(const Image& image, const Image& expected) {
  std::size_t worst = 0;
  const auto error = [&](std::size_t i) {
    return std::isfinite(image.values[i]) ? std::abs(image.values[i] - expected.values[i])
                                          : INFINITY;
  };
  for (std::size_t i = 0; i < image.values.size(); ++i) worst = error(i) > error(worst) ? i : worst;
  return fmt::format("; the worst pixel, in row {} and column {}, is {:.6g} and should be {:.6g}",
                     worst / image.cols, worst % image.cols, image.values[worst],
                     expected.values[worst]);
}

/// Tries the usual mistakes in the order of the pixels.
std::string wrong_order(const Image& image, const Image& expected, const Image& rho) {
  const int rows = image.rows;
  const int cols = image.cols;
  const std::pair<const char*, std::function<int(int, int)>> orders[] = {
      {"flipped from top to bottom; row 0 has the largest y",
       [=](int r, int c) { return (rows - 1 - r) * cols + c; }},
      {"flipped from left to right; column 0 has the smallest z",
       [=](int r, int c) { return r * cols + cols - 1 - c; }},
      {"flipped both ways", [=](int r, int c) { return (rows - r) * cols - 1 - c; }},
      {"transposed; it must go row by row", [=](int r, int c) { return c * rows + r; }}};
  // A kernel may have read ρ′ in its wrong order too. Dividing by ρ′ takes most of that away.
  const Image factors = divided(image, rho);
  const Image expected_factors = divided(expected, rho);
  double best = 0.5;  // An order must at least halve the error.
  std::string remark;
  for (const auto& [name, place] : orders) {
    const auto gain = [&, &place = place](const Image& wrong, const Image& right) {
      Image corrected = wrong;
      for (int r = 0; r < rows; ++r) {
        for (int c = 0; c < cols; ++c) corrected(r, c) = wrong.values[place(r, c)];
      }
      return distance(corrected, right) / distance(wrong, right);
    };
    if (const double left = std::min(gain(image, expected), gain(factors, expected_factors));
        left < best) {
      best = left;
      remark = fmt::format("; the image seems {}", name);
    }
  }
  return remark;
}

std::string wrong_scale(const Image& image, const Image& expected) {
  const auto sum = [](const Image& i) { return std::reduce(i.values.begin(), i.values.end()); };
  const double factor = sum(image) / sum(expected);
  if (!(factor > 0)) return "";
  Image corrected = image;
  for (double& value : corrected.values) value /= factor;
  if (!(distance(corrected, expected) < 0.1 * distance(image, expected))) return "";
  return fmt::format("; the image is scaled by {:.6g}", factor);
}

}  // namespace

std::string diagnose(const Image& image, const Image& expected, const Image& rho) {
  const auto is_nan = [](double value) { return std::isnan(value); };
  const auto unwritten = std::ranges::count_if(image.values, is_nan);
  if (unwritten == std::ssize(image.values))
    return "; the image was not written: every pixel is NaN";
  if (image.values == rho.values) return "; the image is the one that went in, unchanged";
  if (std::ranges::count(image.values, 0.0) == std::ssize(image.values))
    return "; every pixel is 0";
  const std::string worst = worst_pixel(image, expected);
  if (unwritten > 0) {
    return fmt::format("{}; {} pixels are NaN: they were not written, or added to without clearing",
                       worst, unwritten);
  }
  return worst + wrong_scale(image, expected) + wrong_order(image, expected, rho);
}

}  // namespace stripmlem
