#pragma once

#include <cmath>

#include "backends/gpu/chunks.hpp"
#include "common/kernel/metrics.hpp"

namespace stripmlem {

/// The events as the thread, warp and scanline schedules read them: packed, and in their own order.
class EventPlan {
 public:
  EventPlan(const Scanner& scanner, const ScannerMetrics& m, EventSpan events, Schedule schedule,
            int threads, const ChunkLimits& limits)
      : packed_(pack_events(scanner, events, threads)),
        chunks_(cut_into_chunks(
            packed_.size(), std::as_bytes(std::span(packed_)), {}, limits,
            [work = pixels(m, schedule)](std::size_t /*event*/) { return work; })) {}

  static std::size_t events_per_launch(const ScannerMetrics& m, Schedule schedule,
                                       const ChunkLimits& limits) {
    return std::min<std::size_t>(limits.one / sizeof(PackedEvent),
                                 std::lround(limits.pixels / pixels(m, schedule)) + 1);
  }
  EventPlan(const EventPlan&) = delete;

  const Chunks& chunks() const { return chunks_; }

 private:
  /// An event's work, as in ChunkLimits::pixels.
  static double pixels(const ScannerMetrics& m, Schedule schedule) {
    constexpr double kScanlineShare = 0.4;  // It takes fewer instructions.
    // The most pixels in the box of an event, at any angle.
    const double sides = std::pow(m.half_width + 1, 2) + std::pow(m.half_height + 1, 2);
    const double box = std::min(2 * sides, static_cast<double>(m.rows) * m.cols);
    return schedule == Schedule::kScanline ? std::max<double>(kScanlineShare * box, 200) : box;
  }

  Buffer<PackedEvent> packed_;
  Chunks chunks_;
};

}  // namespace stripmlem
