#pragma once

#include <string>

#include "common/event.hpp"
#include "common/image.hpp"

namespace stripmlem {

/// Most pixels along either side of the image.
inline constexpr int kMaxImageSide = 4096;

/// A pixel is inside an event's ellipse if Q <= kEllipseCut. Round numbers put many pixels at
/// exactly Q = 9, and the margin is wide enough for floats to agree that those are inside.
inline constexpr double kEllipseCut = 9 * (1 + 5e-6);

/// The two strips and the image between them (docs/specification.md). Lengths are in mm, and the
/// defaults are the paper's.
struct Scanner {
  double radius = 130;   ///< R: the strips' centres lie at y = ±R.
  double length = 300;   ///< L: the strips span z = ±L/2.
  double pixel = 4;      ///< p: side of a pixel.
  double sigma_z = 10;   ///< Error of z_u and of z_d.
  double sigma_dl = 40;  ///< Error of Δl.
  int n_y = 0;           ///< Rows of the centred image; 0 means enough to cover 2R.
  int n_z = 0;           ///< Columns of the centred image; 0 means enough to cover L.
  double gamma = 0;      ///< The errors' correlation in 1/mm², which only the binned model uses.
  /// The side of a strip that faces the source, and its size along y. Both are 0 for ideal strips.
  double strip_width = 0, strip_depth = 0;
  /// Set by a reader that had to assume the radius or the length. A reconstruction refuses it.
  bool is_assumed = false;

  int rows() const;
  int cols() const;
  bool has_strip_size() const { return strip_width != 0 || strip_depth != 0; }
  Image image(double fill = 0) const { return {rows(), cols(), fill}; }
  bool operator==(const Scanner& other) const;
};

/// The same with an image that covers all of the scanner, and has the given one in its middle.
Scanner uncropped(Scanner scanner);

/// Centres of the pixels, for loops that should not recompute the image size.
struct Grid {
  int rows;
  int cols;
  double pixel;

  explicit Grid(const Scanner& s) : rows(s.rows()), cols(s.cols()), pixel(s.pixel) {}
  double y(int row) const { return ((rows - 1) / 2.0 - row) * pixel; }
  double z(int col) const { return (col - (cols - 1) / 2.0) * pixel; }
  /// The inverses: fractional row and column of a position.
  double row(double y) const { return (rows - 1) / 2.0 - y / pixel; }
  double col(double z) const { return (cols - 1) / 2.0 + z / pixel; }
  /// The number of the pixel that holds a position, or -1 outside the image.
  int pixel_at(double y, double z) const {
    const double r = row(y) + 0.5;
    const double c = col(z) + 0.5;
    const bool inside = r >= 0 && r < rows && c >= 0 && c < cols;
    return inside ? static_cast<int>(r) * cols + static_cast<int>(c) : -1;
  }
};

struct Option;
/// Throws InputError, naming the option, unless `value` is a length within the limits.
void check_length(const Option& name, double value);

/// Throws InputError, naming the flag, unless the lengths and the image's size are within limits.
void check_sizes(const Scanner& scanner);
/// The same, and also unless the expansion in the paper's kernel holds for the scanner.
void check(const Scanner& scanner);

/// Throws InputError if an event is not finite, or lies absurdly far from the scanner. The message
/// numbers the events after `before` others.
void check(const Scanner& scanner, EventSpan events, int threads, std::uint64_t before = 0);
/// The largest size of an event's value that it accepts.
float largest_length(const Scanner& scanner);

/// Bounds on the kernel's N inside the 3σ ellipse, over all rows of the image and all angles.
struct KernelBounds {
  double n_over_aa;     ///< Least N/⟨a,a⟩.
  double perturbation;  ///< Largest |2⟨o,b⟩|, in units of ⟨a,a⟩ at y = 0.
};
KernelBounds kernel_bounds(const Scanner& scanner);

/// The values of tan θ at which both photons from a point hit a strip.
struct Accepted {
  double low = 0, high = 0;
};
/// Both limits are 0 outside the scanner.
Accepted accepted_slopes(const Scanner& scanner, double y, double z);

/// S: the chance that an emission at (y, z) is detected.
double sensitivity(const Scanner& scanner, double y, double z);

/// One line for people, such as "R 130, L 300, pixel 4, ...".
std::string describe(const Scanner& scanner);

}  // namespace stripmlem
