// The set-up of the cells schedule (docs/kernels.md). It is plain data, the same for any device.
#pragma once

#include <cstdint>
#include <vector>

#include "common/schedule/cells/footprint.hpp"

namespace stripmlem::cells {

/// The neighbours in a cell that share one list of corrections.
inline constexpr int kPackEvents = 16;
/// The cells whose cores the cost model expects a device to take at once.
inline constexpr int kBlockColumns = 8;

struct Cell {
  int column;
  int events;           ///< They fill packs in turn.
  std::uint32_t first;  ///< In CellPlan::order.
  /// The size of the sum of its events' errors, over that of identical events: 1/√events at best.
  float coherence;
};

/// A class, or a part of a very full one.
struct CellClass {
  ClassBox box;
  Footprint footprint;
  float error;              ///< InterpolationError::absolute.
  std::vector<Cell> cells;  ///< By rising column.

  /// Per pack: kPackEvents values of each coordinate of u. Idle lanes repeat the last event.
  Buffer<float> u;
  /// Per pack: the number of its corrections, and then those. One is a pixel's place in the
  /// footprint
  /// << 16, and a bit for each event whose ellipse differs from the core there.
  Buffer<std::uint32_t> corrections;
};

struct CellPlan {
  /// `model` is as measure_error() takes it.
  CellPlan(const Scanner& scanner, const Model& model, EventSpan events, int threads);

  std::vector<CellClass> classes;  ///< Empty if the direct schedule should take all events.
  Buffer<std::uint32_t> order;     ///< The numbers of the events, cell by cell.
  std::uint64_t events_in_cells = 0;
  /// Events that are too sparse for a cell, or would be inexact there.
  Events direct;
  /// Per pixel, in rows of Model::pitch: whether it is inside the ellipse of an event in a cell.
  std::vector<std::uint8_t> covered;
};

}  // namespace stripmlem::cells
