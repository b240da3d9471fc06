// The pixels that a cell's ellipses can reach, and how well the polynomials give P there.
#pragma once

#include <vector>

#include "backends/plans/cells/grid.hpp"
#include "common/kernel/metrics.hpp"

namespace stripmlem::cells {

/// A row of the image, and a column relative to the cell's. They are floats, as the kernel P takes
/// them.
struct Footprint {
  /// First the `outer` pixels, which are outside the ellipse of the cell's centre. The others are
  /// the core, and those of them up to `edge` are not inside every ellipse of the cell.
  std::vector<float> row, col;
  int outer = 0;
  int edge = 0;
  int size = 0;  ///< The vectors go on to a multiple of kFootprintPadding, with the first pixel.
  Box box{};     ///< Around all of them.
};

inline constexpr int kFootprintPadding = 16;

Footprint outline(const CellGrid& grid, const ClassBox& box);

/// The event at `u` in a class's cell at column 0.
PackedEvent event_at(const ClassBox& box, const Footprint& footprint, const Point& u);

/// The polynomials' error against the kernel itself, with its cut, for events all over a cell.
struct InterpolationError {
  double relative;  ///< Of an event's P, in the L2 norm. It is NaN if P is undefined at a node.
  double
      absolute;  ///< The root mean square over the footprint, in the unit of P·cos²θ of `metrics`.
};

/// `metrics` has the arithmetic kGpu, whose exponential also holds beyond the ellipse.
InterpolationError measure_error(const ScannerMetrics& metrics, const ClassBox& box,
                                 const Footprint& footprint);

}  // namespace stripmlem::cells
