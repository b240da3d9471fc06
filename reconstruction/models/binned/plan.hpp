// The binned model's matrix A, which takes an image to the expected counts, is never stored. It is
// the product of the three blurs of kernel.hpp, and this is their coefficients. They depend only on
// the scanner and the efficiency of its lines.
#pragma once

#include <vector>

#include "common/efficiency.hpp"
#include "reconstruction/models/binned/bins.hpp"

namespace stripmlem::binned {

/// A banded matrix, in blocks of kBlock rows.
struct Band {
  struct Block {
    int first = 0, count = 0;  ///< The columns that are not 0.
    std::size_t offset = 0;    ///< Of its values: per column, those of its rows.
  };
  std::vector<Block> blocks;
  std::vector<float> values;
};

/// The periods along m outside which a block of rows is 0. Both numbers are multiples of
/// kVectorFloats.
struct Interval {
  int first = 0, width = 0;
};

/// One angle of the sum that replaces the integral over θ, with its coefficients for steps 1 and 2.
///
/// The image is held as *lines*. A line has every `pixel_phases`-th pixel of a row, and so one
/// pixel per period. That makes the blur along m an ordinary convolution.
struct Angle {
  Interval interval;
  /// Per line and period of the interval: the chance that the pixel there emits at this angle, and
  /// is detected.
  Buffer<float> weights;
  std::vector<int> starts;  ///< Per line, where the first of those pixels is in an array of lines.
  std::vector<float> taps;  ///< Per phase of the bins and line: the blur, from −reach to reach.
  Band to_l, from_l;        ///< From the rows to the bins of ℓ, and back.
};

/// All coefficients of one scanner. They are made with +, −, ×, ÷ and √ alone, so they have the
/// same bits on every machine.
struct BinnedPlan {
  BinnedPlan(const Scanner& scanner, const Bins& bins, int threads,
             const Efficiency& efficiency = {});

  Bins bins;
  int rows, cols;
  int padded_rows, padded_angles;  ///< Multiples of kBlock.
  /// An array of lines has this many floats per line, with the line's pixels from `margin` on.
  int pitch = 0, margin = 0;
  std::vector<Angle> angles;
  Band to_d, from_d;                  ///< From the angles to the bins of d, and back.
  std::vector<Interval> d_intervals;  ///< Per block of `to_d`.
  Image sensitivity;                  ///< The sum of the angles' weights.

  int lines() const { return rows * bins.pixel_phases; }
  int taps() const { return 2 * bins.reach + 1; }
  /// A pixel's place in an array of lines.
  std::size_t place(int row, int col) const {
    const int phases = bins.pixel_phases;
    return static_cast<std::size_t>(row * phases + col % phases) * pitch + margin + col / phases;
  }
};

}  // namespace stripmlem::binned
