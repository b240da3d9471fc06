// The grid of cells (docs/kernels.md). Lengths are in pixels, and rows count downwards.
#pragma once

#include <array>

#include "backends/plans/cells/basis.hpp"
#include "common/scanner.hpp"

namespace stripmlem::cells {

/// An event's point estimate.
struct PointEstimate {
  double row, t, col;
};

/// An event relative to a class's band and to a cell's column.
struct Axis {
  double y;  ///< ỹ above the band's centre.
  double t;
  double w;  ///< Where its axis crosses the band's centre, right of the column.
};

/// The events of a class, in any one of its cells.
struct ClassBox {
  double row;  ///< Of the band's centre.
  Axis middle;
  Axis half;

  Axis at(const Point& u) const {
    return {u[0] * half.y, middle.t + u[1] * half.t, middle.w + u[2] * half.w};
  }
};

/// Bands of ỹ, angles and sub-columns. One of each makes a class.
struct CellGrid {
  /// A grid without classes.
  explicit CellGrid(const Scanner& scanner);

  double per_diameter, per_pixel, middle_row, middle_col;
  double half_width, half_height;  ///< Of an ellipse at θ = 0.
  double row0 = 0, band_rows = 1;
  double t0 = 0, angle_step = 1;
  int bands = 0, angles = 0, subcolumns = 1;
  /// The image's effective area over an event's: how much less than all events overlap in a pixel.
  double spread = 1;

  int classes() const { return bands * angles * subcolumns; }
  ClassBox box(int number) const;

  [[gnu::always_inline]] PointEstimate estimate(const Event& e) const {
    const double z_u = e.z_u;
    const double t = (z_u - e.z_d) * per_diameter;
    const double y = -0.5 * per_pixel * e.dl / __builtin_sqrt(1 + t * t);
    return {middle_row - y, t, middle_col + 0.5 * per_pixel * (z_u + e.z_d) + y * t};
  }

  /// An event's class, or classes() if it is off the grid, or far beside the image.
  [[gnu::always_inline]] int class_of(const PointEstimate& e) const {
    const double band = __builtin_floor((e.row - row0) * (1 / band_rows));
    const double angle = __builtin_floor((e.t - t0) * (1 / angle_step));
    const double w = e.col + (e.row - (row0 + (band + 0.5) * band_rows)) * e.t;
    const double subcolumn = __builtin_floor((w - __builtin_floor(w)) * subcolumns);
    const bool on_grid = (band >= 0) & (band < bands) & (angle >= 0) & (angle < angles) &
                         (subcolumn < subcolumns) &
                         (__builtin_fabs(w - middle_col) < middle_col + half_width + half_height);
    return static_cast<int>(on_grid ? (band * angles + angle) * subcolumns + subcolumn : classes());
  }
};

/// Chooses the steps from the ellipse's size and from how densely the events lie. The grid has no
/// classes if they are too sparse.
CellGrid choose_grid(const Scanner& scanner, EventSpan events);

}  // namespace stripmlem::cells
