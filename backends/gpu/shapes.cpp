#include "backends/gpu/shapes.hpp"

#include <numbers>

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

LaunchShape scanline_shape(const ScannerMetrics& m, int lanes, int block, int largest,
                           std::size_t shared_bytes) {
  // A pixel's share of an event is rounded to 2^-26, which larger ellipses would feel.
  constexpr double kMostSharedPixels = 512;
  largest = std::min(largest / lanes, int{kScanWarps}) * lanes;
  if (block == 0) block = std::max(largest, lanes);
  if (block % lanes != 0 || block > largest)
    refuse_block(block, fmt::format("this kernel takes a multiple of {}", lanes), largest);

  const auto groups = [](float half, int size, int each) {
    const float pixels = std::min(2 * (half + SM_SCAN_MARGIN) + 1, static_cast<float>(size));
    return (static_cast<int>(pixels) + each - 1) / each;
  };
  ScanShape scan = {.lanes = lanes,
                    .bands = groups(m.half_height, m.rows, lanes),
                    .parts = groups(m.half_width, m.cols, kScanColumns),
                    .per_step = 1 / m.step};
  scan.rows = std::max(m.rows, scan.bands * lanes);
  scan.cols = std::max(m.cols, scan.parts * kScanColumns);
  scan.band_skip = 32 * (scan.cols - 1);
  const int words = (2 * scan.rows + 31) / 32 * 32 * scan.cols;
  scan.in_shared = sizeof(float) * words <= shared_bytes &&
                   std::numbers::pi * m.half_width * m.half_height <= kMostSharedPixels;
  return {block, 0, {lanes}, scan.in_shared != 0 ? words : 0, scan};
}

LaunchShape scanline_shape_with_words(const ScannerMetrics& m, const DeviceLimits& limits,
                                      int block, int largest) {
  // With the words of 256 threads, the paper's image just fits the 48 KB of NVIDIA's OpenCL.
  if (block == 0) block = std::min(largest, 256);
  LaunchShape shape =
      scanline_shape(m, kScanLanes, block, largest, limits.shared_bytes - sizeof(float) * block);
  shape.shared_words += block;
  shape.grid = 2 * kScanBlocksPerUnit * limits.multiprocessors;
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
