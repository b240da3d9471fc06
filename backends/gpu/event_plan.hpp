#pragma once

#include <cmath>

#include "backends/gpu/chunks.hpp"
#include "common/kernel/metrics.hpp"

namespace stripmlem {

/// The events as the thread and the warp schedule read them: packed, and in their own order.
class EventPlan {
 public:
  EventPlan(const Scanner& scanner, const ScannerMetrics& m, EventSpan events, int /*lanes*/,
            const Settings& settings, const ChunkLimits& limits)
      : packed_(pack_events(scanner, events, settings.threads)) {
    // The most pixels in the box of an event, at any angle.
    const double sides = std::pow(m.half_width + 1, 2) + std::pow(m.half_height + 1, 2);
    const double box = std::min(2 * sides, static_cast<double>(m.rows) * m.cols);
    chunks_ = cut_into_chunks(packed_.size(), std::as_bytes(std::span(packed_)), {}, limits,
                              [=](std::size_t /*event*/) { return box; });
  }
  EventPlan(const EventPlan&) = delete;

  const Chunks& chunks() const { return chunks_; }

 private:
  Buffer<PackedEvent> packed_;
  Chunks chunks_;
};

}  // namespace stripmlem
