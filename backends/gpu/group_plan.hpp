#pragma once

#include "backends/gpu/chunks.hpp"
#include "backends/plans/groups.hpp"

namespace stripmlem {

/// The events as the tuned schedule reads them on a GPU: in sorted groups of `lanes`.
class GroupPlan {
 public:
  GroupPlan(const Scanner& scanner, const HostMetrics& m, EventSpan events, int lanes,
            const Settings& settings, const ChunkLimits& limits)
      : groups_(make_groups(scanner, m, events, lanes, settings)) {
    // A pixel of a group takes far fewer instructions and atomics than one of the thread schedule.
    constexpr double kPixelShare = 0.25;
    const auto pixels = [&](std::size_t group) {
      const Hull& h = groups_.hulls[group];
      const float width =
          2 * (m.half_width + h.col_slack + 1) + h.t_slack * static_cast<float>(h.rows);
      return kPixelShare * lanes * h.rows * std::min<double>(width, m.cols);
    };
    chunks_ = cut_into_chunks(groups_.hulls.size(), std::as_bytes(std::span(groups_.fields)),
                              std::as_bytes(std::span(groups_.hulls)), limits, pixels);
  }
  GroupPlan(const GroupPlan&) = delete;

  const Chunks& chunks() const { return chunks_; }

 private:
  Groups groups_;
  Chunks chunks_;
};

}  // namespace stripmlem
