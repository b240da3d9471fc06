#pragma once

#include <cstddef>
#include <vector>

#include "backends/plans/groups.hpp"
#include "common/kernel/image_buffers.hpp"

namespace stripmlem {

/// The work of cpu/tuned.h: sorted groups, cut into batches that threads take one by one.
struct LanePlan {
  LanePlan(const Scanner& scanner, const HostMetrics& metrics, EventSpan events, int lanes,
           const Settings& settings);

  Groups groups;
  std::vector<Batch> batches;
  /// The most that a thread's Scratch has to hold.
  int pixels = 0;
  int rows = 0;

  /// The size of what make_scratch() lays out, in whole vectors.
  std::size_t scratch_floats() const {
    const std::size_t vectors = (1 + kStack) * pixels + 2 * kStack * rows;
    return vectors * (groups.lanes / kStack) + 7 * static_cast<std::size_t>(rows);
  }
};

}  // namespace stripmlem
