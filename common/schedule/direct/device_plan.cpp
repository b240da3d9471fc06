#include "common/schedule/direct/device_plan.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/error.hpp"

namespace stripmlem {
namespace {

// This keeps indices within an int, and a launch shorter than a display's watchdog allows.
constexpr std::uint64_t kMaxChunkBytes = std::uint64_t{128} << 20;

}  // namespace

BackendInfo describe_schedule(const std::string& api, Schedule schedule) {
  BackendInfo info{.by_default = ByDefault::kOnGpu, .bytes_per_event = 35};
  if (schedule == Schedule::kThread) {
    info.name = api + "-thread";
    info.summary = "the paper's schedule with one thread per event";
  } else if (schedule == Schedule::kWarp) {
    info.name = api + "-warp";
    info.summary = "the paper's schedule with one warp per event";
  } else {
    info.name = api + "-tuned";
    info.summary = "sorted events, one per lane; a group sums each pixel before it adds";
    info.by_default = ByDefault::kAlways;
    info.has_bitwise = true;
  }
  return info;
}

int device_copies(const Model& model) {
  return std::clamp((1 << 17) / (model.rows * model.pitch), 1, 16);
}

DevicePlan::DevicePlan(const Scanner& scanner, const FastModel& model, EventSpan events, int lanes,
                       const Settings& settings, DeviceMemory memory) {
  if (lanes == 0) {
    packed_ = pack_events(scanner, events, settings.threads);
  } else {
    groups_ = make_groups(scanner, model, events, lanes, settings);
  }
  const std::span<const std::byte> bytes =
      lanes == 0 ? std::as_bytes(std::span(packed_)) : std::as_bytes(std::span(groups_.fields));
  const std::size_t item = sizeof(PackedEvent) * std::max(lanes, 1);
  const std::size_t item_and_hull = item + (lanes == 0 ? 0 : sizeof(Hull));
  const std::size_t count = bytes.size() / item;

  std::uint64_t budget = memory.free / 4 * 3;  // The rest is for the images and the driver.
  if (settings.device_memory != 0) budget = std::min(budget, settings.device_memory);
  const std::size_t most =
      std::min({budget, memory.largest_buffer, kMaxChunkBytes}) / item_and_hull;
  if (most == 0) {
    throw InputError(fmt::format("{} bytes of device memory are too few; --device-memory needs {}",
                                 budget, item_and_hull));
  }
  streamed_ = count > budget / item_and_hull;
  for (std::size_t first = 0; first < count; first += most) {
    const std::size_t items = std::min(most, count - first);
    chunks_.push_back({static_cast<int>(items), bytes.subspan(first * item, items * item), {}});
    if (lanes != 0) chunks_.back().hulls = std::span(groups_.hulls).subspan(first, items);
  }
}

}  // namespace stripmlem
