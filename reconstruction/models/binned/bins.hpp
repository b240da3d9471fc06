// The histogram's bins and the discrete angles in the binned model (docs/specification.md).
#pragma once

#include <cstddef>

#include "common/correlation.hpp"

namespace stripmlem::binned {

/// A Gaussian is cut off at this many σ.
inline constexpr double kReach = 4.5;
/// Rows along m are a multiple of this many floats, whatever the instruction set.
inline constexpr int kVectorFloats = 16;
/// A banded product makes this many rows at once, so each axis but m is a multiple of it.
inline constexpr int kBlock = 4;

/// The limits on a scanner: its bins, and its pixels times its angles.
inline constexpr double kMostBins = 5e7;
inline constexpr double kMostWeights = 2e8;
/// A float holds an event's place along an axis of up to this many bins.
inline constexpr double kMostAlongAxis = 3e4;

/// Equal bins, placed evenly about 0.
struct Axis {
  double step = 0;
  int count = 0;

  double low() const { return -0.5 * count * step; }
  /// The position of `x` in bins, from the lower end.
  double place(double x) const { return (x - low()) / step; }
};

/// Lengths are in σ.
struct Resolution {
  /// The bins. Of the three, d matters least to the image.
  double m = 0.5, d = 1, l = 0.45;
  double angle = 0.7;  ///< The most that an exact event moves from one angle to the next.
  /// The share of a bin's events that sharpened() takes from each neighbour. This much undoes the
  /// blur of shared_counts(), whose variance is a quarter of a bin's square.
  double sharpening = 1.0 / 8;
};

/// A histogram's index is (ℓ · d.count + d) · m.count + m.
///
/// Along m, the bins and the pixels have different widths, of which one is a multiple of the other.
/// The wider is the *period*, and a *phase* is the place of a pixel or a bin within its period:
///
///   pixels   | 0 | 1 | 2 | 0 | 1 | 2 |     pixel_phases = 3
///   bins     |     0     |     0     |     bin_phases = 1
///
/// Between one phase of the pixels and one of the bins, the blur is a convolution over periods.
struct Bins {
  /// Throws InputError if the scanner passes a limit.
  Bins(const Scanner& scanner, double gamma, Resolution resolution = {});

  Errors errors;
  double sharpening;  ///< As in Resolution.
  Axis m, d, l;
  int pixel_phases = 1, bin_phases = 1;
  int periods = 0;
  int reach = 0;  ///< Of the blur along m, in periods.
  int angles = 0;
  double angle_step = 0;

  double period() const { return m.step * bin_phases; }
  /// tan θ.
  double slope(int angle) const { return (angle - 0.5 * (angles - 1)) * angle_step; }
  std::size_t size() const { return static_cast<std::size_t>(m.count) * d.count * l.count; }
  /// Of a bin, in the events' own coordinates.
  double volume() const { return 2 * m.step * d.step * l.step; }
};

}  // namespace stripmlem::binned
