#include "common/schedule/direct/device_plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "common/error.hpp"
#include "common/kernel/scalar.hpp"

namespace stripmlem {
namespace {

// This keeps indices within an int.
constexpr std::uint64_t kMaxChunkBytes = std::uint64_t{128} << 20;

// The pixels of bounding boxes that one launch gives each multiprocessor. The paper's thread
// schedule would take about 20 ms over them on its GTX 770, and a display's watchdog allows 2 s.
constexpr double kLaunchPixels = 2e7;
// A pixel of a sorted group takes far fewer instructions and atomics than one of that schedule.
constexpr double kGroupPixelShare = 0.25;

/// The most pixels in the box of an event, at any angle.
double box_pixels(const Model& m) {
  const double sides = std::pow(m.half_width + 1, 2) + std::pow(m.half_height + 1, 2);
  return std::min(2 * sides, static_cast<double>(m.rows) * m.cols);
}

double hull_pixels(const Model& m, const Hull& h) {
  const float width = 2 * (m.half_width + h.col_slack + 1) + h.t_slack * static_cast<float>(h.rows);
  return h.rows * std::min<double>(width, m.cols);
}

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

int tuned_threads(int lanes, const Settings& settings) {
  if (settings.block_size != 0) return settings.block_size;
  return settings.bitwise ? lanes : 256;  // In bitwise mode one warp sums D, and others would wait.
}

TileShape choose_tile(int lanes, int threads, std::size_t shared_bytes) {
  // Enough for a warp's rows of the paper's ellipses if there are eight warps, and few enough that
  // blocks of fewer warps can share a multiprocessor.
  constexpr int kSlots = 40;
  if (threads % lanes != 0) lanes = threads;
  TileShape shape{lanes, threads / lanes, kSlots};
  while (shape.slots > 0 && sizeof(float) * DeviceKernel<>::tile_words(shape) > shared_bytes) {
    shape.slots -= 2;
  }
  return shape;
}

DevicePlan::DevicePlan(const Scanner& scanner, const FastModel& model, EventSpan events, int lanes,
                       const Settings& settings, DeviceLimits limits) {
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

  std::uint64_t budget = limits.free / 4 * 3;  // The rest is for the images and the driver.
  if (settings.device_memory != 0) budget = std::min(budget, settings.device_memory);
  const std::size_t most =
      std::min({budget, limits.largest_buffer, kMaxChunkBytes}) / item_and_hull;
  if (most == 0) {
    throw InputError(fmt::format("{} bytes of device memory are too few; --device-memory needs {}",
                                 budget, item_and_hull));
  }
  streamed_ = count > budget / item_and_hull;
  const double pixels = kLaunchPixels * std::max(limits.multiprocessors, 1);
  for (std::size_t first = 0, items = 0; first < count; first += items) {
    const std::size_t fit = std::min(most, count - first);
    if (lanes == 0) {
      items = std::clamp<std::size_t>(static_cast<std::size_t>(pixels / box_pixels(model)), 1, fit);
    } else {
      items = 0;
      for (double work = 0; items < fit && work < pixels; ++items) {
        work += kGroupPixelShare * lanes * hull_pixels(model, groups_.hulls[first + items]);
      }
    }
    chunks_.push_back({static_cast<int>(items), bytes.subspan(first * item, items * item), {}});
    if (lanes != 0) chunks_.back().hulls = std::span(groups_.hulls).subspan(first, items);
  }
}

}  // namespace stripmlem
