#include "backends/gpu/shapes.hpp"

#include "backends/gpu/tuned.hpp"
#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

// Enough for a warp's rows of those if there are eight warps, and few enough that blocks of fewer
// warps can share a multiprocessor. More warps have fewer rows each.
constexpr int kMostSlots = 40;
constexpr int kMostPixels = 416;

std::size_t tile_bytes(const TileShape& shape) {
  return sizeof(float) * TunedSteps<>::tile_words(shape);
}

}  // namespace

int tile_lanes(int lanes, std::size_t shared_bytes) {
  while (lanes > 32 && tile_bytes({lanes, 1, kUsualPixels}) > shared_bytes) lanes /= 2;
  return lanes;
}

// In bitwise mode one warp sums D, and others would wait.
int usual_block(int lanes, bool bitwise) { return bitwise ? lanes : std::max(8 * lanes, 256); }

TileShape choose_tile(int lanes, int threads, std::size_t shared_bytes, int most_slots) {
  lanes = tile_lanes(lanes, shared_bytes);
  if (threads % lanes != 0) lanes = threads;
  TileShape shape{lanes, threads / lanes};
  shape.slots = std::clamp(kMostPixels / shape.warps, 2, std::min(kMostSlots, 2 * lanes));
  if (most_slots != 0) shape.slots = std::min(shape.slots, most_slots);
  shape.slots -= shape.slots % 2;
  while (shape.slots > 0 && tile_bytes(shape) > shared_bytes) shape.slots -= 2;
  return shape;
}

void refuse_block(int block, const std::string& takes, int largest) {
  refuse("{} is {}; {} up to {}", option::kBlockSize, block, takes, largest);
}

LaunchShape plain_shape(Schedule schedule, const DeviceLimits& limits, int lanes, int block,
                        int slots) {
  // Several waves even out the work. A block of cells has a table of its own, so those are fewer.
  const int per_unit = schedule == Schedule::kCells ? 4 : 64;
  LaunchShape shape{block, per_unit * limits.multiprocessors, {lanes}};
  if (schedule == Schedule::kTuned) {
    shape.tile = choose_tile(lanes, block, limits.shared_bytes, slots);
    shape.shared_words = TunedSteps<>::tile_words(shape.tile);
  } else if (schedule == Schedule::kCells) {
    shape.shared_words = cell_shared_words(limits.shared_bytes);
  }
  return shape;
}

}  // namespace stripmlem
