#pragma once

#include <vector>

#include "backends/plans/cells/plan.hpp"
#include "common/platform/isa.hpp"

namespace stripmlem::cells {

struct alignas(32) EdgePixel {
  float square[5];  ///< As fit_square() has it.
  int density;      ///< In Worker::rho, from a cell's column. The core's is in the negated copy.
  int sum;          ///< The same in Worker::edge_sums.
};

/// Where a pixel of the footprint is.
struct PixelPlace {
  int window;  ///< From a cell's column.
  int table;   ///< Of its T_0.
};

/// One thread's memory and results.
struct Worker {
  Buffer<float> table;      ///< The class's polynomials.
  Buffer<float> rho;        ///< ρ′ in the window around its cells, and then a negated copy.
  Buffer<float> window;     ///< The cores' sums there.
  Buffer<float> edge_sums;  ///< The corrections', per pixel and lane. Zero between classes.
  Buffer<float> kept;       ///< The terms of a block of packs's corrections.
  Buffer<PixelPlace> places;
  Buffer<EdgePixel> edge;

  /// The places in CellPlan::order of the events whose D is too small against its error.
  std::vector<std::uint32_t> doubtful;
  /// The estimated square of the L2 norm of the image's error, in events.
  double variance = 0;
};

struct ClassTask {
  const ScannerMetrics* metrics;  ///< As measure_error() takes them.
  float scale;                    ///< Turns P of `metrics` into that of the totals' metrics.
  const CellPlan* plan;
  const CellClass* members;
  const float* rho;
  U64* totals;
  bool shared;  ///< Whether other threads add to the totals too.
};

using ClassKernel = void (*)(const ClassTask& task, Worker& worker);

/// Adds one class's events to the totals, in Highway's SIMD types. Null if the build lacks `isa`.
ClassKernel class_kernel(Isa isa);

}  // namespace stripmlem::cells

namespace stripmlem {

/// The cells schedule with that kernel, or the tuned one if the events are too sparse for cells.
std::unique_ptr<Backend> make_cpu_cells(const Scanner& scanner, EventSpan events,
                                        const Settings& settings);

}  // namespace stripmlem
