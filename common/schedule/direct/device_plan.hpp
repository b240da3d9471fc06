#pragma once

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

/// The work of one launch.
struct Chunk {
  int items;                         ///< Events, or groups.
  std::span<const std::byte> bytes;  ///< PackedEvents, or Groups::fields.
  std::span<const Hull> hulls;       ///< Empty unless the items are groups.
};

struct DeviceMemory {
  std::uint64_t free;
  std::uint64_t largest_buffer;
};

/// The events in the form that a schedule reads, cut into chunks that a device can hold.
class DevicePlan {
 public:
  /// `lanes` is the size of a sorted group, or 0 for single events in their own order.
  DevicePlan(const Scanner& scanner, const FastModel& model, EventSpan events, int lanes,
             const Settings& settings, DeviceMemory memory);
  DevicePlan(const DevicePlan&) = delete;
  DevicePlan& operator=(const DevicePlan&) = delete;

  /// Set-up: `allocate(chunk)` gives a device buffer of a chunk's size, and `upload(buffer, chunk)`
  /// fills it. Returns a buffer for each chunk, or only one if they do not all fit.
  template <class Allocate, class Upload>
  auto place(const Allocate& allocate, const Upload& upload) const {
    std::vector<decltype(allocate(Chunk{}))> buffers;
    for (const Chunk& chunk : chunks_) {
      buffers.push_back(allocate(chunk));
      if (streamed_) break;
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
  std::vector<Chunk> chunks_;  ///< The first is the largest.
  bool streamed_;
};

}  // namespace stripmlem
