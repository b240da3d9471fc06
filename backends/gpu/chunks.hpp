#pragma once

#include <utility>
#include <vector>

#include "backends/gpu/compute_device.hpp"

namespace stripmlem {

/// The work of one launch. A device can hold it, and finishes it long before a display's watchdog
/// would end the launch.
struct Chunk {
  int items;                                ///< Events, groups or CellTasks.
  std::span<const std::byte> bytes;         ///< PackedEvents, Groups::fields or the tasks' words.
  std::span<const std::byte> item_headers;  ///< Nothing, Hulls or CellTasks.
};

struct Chunks {
  std::vector<Chunk> list;
  bool streamed = false;    ///< Whether the device has room for only one at a time.
  double memory_share = 0;  ///< Their bytes over ChunkLimits::all.
};

/// What a plan may take of a device.
struct ChunkLimits {
  ChunkLimits(const DeviceLimits& device, const Settings& settings)
      : all(std::min(device.free / 4 * 3,  // The rest is for the images and the driver.
                     settings.device_memory != 0 ? settings.device_memory : UINT64_MAX)),
        // This keeps indices within an int.
        one(std::min({all, device.largest_buffer, std::uint64_t{1} << 30})),
        // The paper's thread schedule would take about 20 ms over so many on its GTX 770, and a
        // display's watchdog allows 2 s.
        // Intel's drivers count execution units as multiprocessors, so the rate is a second limit.
        pixels(std::min(2e7 * std::max(device.multiprocessors, 1),
                        std::max(1e-4 * device.flops, 2e7))),
        is_users(all == settings.device_memory) {}

  std::uint64_t all;  ///< The most bytes of all chunks together.
  std::uint64_t one;  ///< The most bytes of one chunk.
  double pixels;      ///< Of bounding boxes, in one launch.
  bool is_users;      ///< Whether Settings::device_memory is the limit.
};

/// Throws: there is no room for an item of `needed` bytes. That is an InputError if the user has
/// set the limit.
[[noreturn]] void refuse_memory(const ChunkLimits& limits, std::uint64_t needed);

/// Cuts `count` items, with their item_headers if they have any, into launches. `pixels(i)` is an
/// item's work.
template <class Pixels>
Chunks cut_into_chunks(std::size_t count, std::span<const std::byte> bytes,
                       std::span<const std::byte> item_headers, const ChunkLimits& limits,
                       const Pixels& pixels) {
  if (count == 0) return {};
  const std::size_t item = bytes.size() / count;
  const std::size_t head = item_headers.size() / count;
  const std::size_t most = limits.one / (item + head);
  if (most == 0) refuse_memory(limits, item + head);
  Chunks chunks{.streamed = count > limits.all / (item + head),
                .memory_share = static_cast<double>(bytes.size() + item_headers.size()) /
                                static_cast<double>(limits.all)};
  for (std::size_t first = 0, items = 0; first < count; first += std::exchange(items, 0)) {
    const std::size_t fit = std::min(most, count - first);
    for (double work = 0; items < fit && work < limits.pixels; ++items)
      work += pixels(first + items);
    chunks.list.push_back({static_cast<int>(items), bytes.subspan(first * item, items * item),
                           item_headers.subspan(first * head, items * head)});
  }
  return chunks;
}

}  // namespace stripmlem
