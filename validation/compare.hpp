// How far an image is from a reference, and the tolerances (docs/validation.md).
#pragma once

#include <cstdint>
#include <limits>
#include <string>

#include "common/image.hpp"

namespace stripmlem {

struct Comparison {
  double l2 = 0;                 ///< |image - reference| / |reference|.
  double peak = 0;               ///< The largest pixel error over the reference's peak.
  double sum = 0;                ///< The relative error of the sum.
  std::uint64_t bad_pixels = 0;  ///< Negative or not finite, in either image.
  /// Distances in units of a float's last place, over the pixels where either image is not 0.
  std::uint64_t median_ulp = 0;
  std::uint64_t max_ulp = 0;
};

struct Tolerance {
  double l2, peak, sum;
};

inline constexpr Tolerance kOneIteration = {1e-5, 1e-4, 1e-6};
inline constexpr Tolerance kManyIterations = {1e-4, std::numeric_limits<double>::infinity(), 1e-6};

/// `sum` is what the image should add up to. Throws InputError if the shapes differ.
Comparison compare(const Image& image, const Image& reference, double sum);
/// The same, against the reference's own sum.
Comparison compare(const Image& image, const Image& reference);

/// What is outside the tolerance, in words; empty if nothing is.
std::string violations(const Comparison& comparison, const Tolerance& tolerance);

}  // namespace stripmlem
