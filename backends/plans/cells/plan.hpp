// The set-up of the cells schedule (docs/kernels.md). It is plain data, the same for any device.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "backends/plans/cells/footprint.hpp"
#include "common/backend.hpp"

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
  /// Per pack: the number of its corrections, and then those (rules.h).
  Buffer<std::uint32_t> corrections;
  int home = 0;  ///< The thread that built it, and so has it in its NUMA node's memory.
};

/// What a device can take in one class. Fuller ones are split, and wider ones go to the tuned
/// schedule.
struct ClassLimits {
  int edge = INT32_MAX;          ///< Footprint::edge.
  std::size_t events = 262'144;  ///< This also keeps float sums short.
};

struct CellPlan {
  /// `metrics` is as measure_error() takes it.
  CellPlan(const Scanner& scanner, const ScannerMetrics& metrics, EventSpan events, int threads,
           ClassLimits limits = {});

  std::vector<CellClass> classes;  ///< Empty if the tuned schedule should take all events.
  Buffer<std::uint32_t> order;     ///< The numbers of the events, cell by cell.
  std::uint64_t events_in_cells = 0;
  /// Events that are too sparse for a cell, or would be inexact there.
  Events loose;
  /// Per pixel, in rows of ScannerMetrics::pitch: whether it is inside the ellipse of an event in a
  /// cell.
  std::vector<std::uint8_t> covered;

  /// The events at some places of `order`, such as the doubtful ones.
  Events pick(EventSpan events, std::span<const std::uint32_t> places) const;
};

/// One try at an iteration.
struct Attempt {
  Update update;
  double variance = 0;  ///< The estimated square of its error's L2 norm.
};

/// Calls `attempt(true)`, which uses the cells. If that may be too inexact, `attempt(false)` does
/// the iteration again in the tuned schedule.
Update iterate_in_cells(const std::function<Attempt(bool use_cells)>& attempt);

/// Adds the share of the events that ran in cells to a placement.
Placement with_share(Placement placement, std::uint64_t in_cells, std::uint64_t events);

}  // namespace stripmlem::cells
