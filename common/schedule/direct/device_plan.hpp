#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include "common/backend.hpp"
#include "common/schedule/direct/groups.hpp"

namespace stripmlem {

/// The three schedules that each GPU API has (docs/backends.md).
enum class Schedule { kThread, kWarp, kTuned };

/// The BackendInfo of `<api>-thread`, `-warp` or `-tuned`, less its functions.
BackendInfo describe_schedule(const std::string& api, Schedule schedule);

/// How many copies of the totals the blocks of a launch share: enough to thin out their atomics,
/// and few enough to download quickly.
int device_copies(const Model& model);

/// The threads of a block in the tuned schedule, on a device whose warps have `lanes` lanes.
int tuned_threads(int lanes, const Settings& settings);

/// How such a block divides itself and at most `shared_bytes`. It has no slots if those are too
/// few.
TileShape choose_tile(int lanes, int threads, std::size_t shared_bytes);

/// The launch of kernel/probe.h: whole blocks that fill each multiprocessor several times.
inline constexpr int kProbeBlock = 256;
inline constexpr int kProbeThreadsPerUnit = 24 * kProbeBlock;
inline constexpr float kProbeSeed = 0.5f;
inline double probe_flops(int threads, int steps) {
  return 2.0 * int{kProbeFmas} * threads * steps;
}

/// The work of one launch.
struct Chunk {
  int items;                         ///< Events, or groups.
  std::span<const std::byte> bytes;  ///< PackedEvents, or Groups::fields.
  std::span<const Hull> hulls;       ///< Empty unless the items are groups.
};

struct DeviceLimits {
  std::uint64_t free;            ///< Bytes of memory,
  std::uint64_t largest_buffer;  ///< and of one allocation.
  int multiprocessors;
};

/// The events in the form that a schedule reads, cut into chunks that a device can hold, and
/// can finish long before a display's watchdog ends the launch.
class DevicePlan {
 public:
  /// `lanes` is the size of a sorted group, or 0 for single events in their own order.
  DevicePlan(const Scanner& scanner, const FastModel& model, EventSpan events, int lanes,
             const Settings& settings, DeviceLimits limits);
  DevicePlan(const DevicePlan&) = delete;
  DevicePlan& operator=(const DevicePlan&) = delete;

  /// Set-up: `allocate(chunk)` gives a device buffer of a chunk's size, and `upload(buffer, chunk)`
  /// fills it. Returns a buffer for each chunk, or only one if they do not all fit.
  template <class Allocate, class Upload>
  auto place(const Allocate& allocate, const Upload& upload) const {
    std::vector<decltype(allocate(Chunk{}))> buffers;
    if (streamed_) {
      buffers.push_back(allocate(*std::ranges::max_element(chunks_, {}, &Chunk::items)));
      return buffers;
    }
    for (const Chunk& chunk : chunks_) {
      buffers.push_back(allocate(chunk));
      upload(buffers.back(), chunk);
    }
    return buffers;
  }

  /// An iteration: calls `launch(buffer, items)` for each chunk, streaming it first if need be.
  template <class Buffers, class Upload, class Launch>
  void for_each_chunk(Buffers& buffers, const Upload& upload, const Launch& launch) const {
    for (std::size_t i = 0; i < chunks_.size(); ++i) {
      if (streamed_) upload(buffers[0], chunks_[i]);
      launch(buffers[streamed_ ? 0 : i], chunks_[i].items);
    }
  }

 private:
  Buffer<PackedEvent> packed_;
  Groups groups_;
  std::vector<Chunk> chunks_;
  bool streamed_;
};

}  // namespace stripmlem
