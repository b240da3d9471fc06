// How blocks are laid out before any tuning.
#pragma once

#include "backends/gpu/cell_tasks.hpp"

namespace stripmlem {

/// A tile of so many pixels holds a group of the paper's ellipses. That has about 260, which the
/// warps share unevenly.
inline constexpr int kUsualPixels = 320;

/// The events of a group in the tuned schedule, on a device whose warps have `lanes` lanes. That
/// is a part of a warp if a tile for all of it would not hold a usual group's pixels.
int tile_lanes(int lanes, std::size_t shared_bytes);

/// The threads of a block in the tuned and the cells schedule.
int usual_block(int lanes, bool bitwise);

/// How a block of the tuned schedule divides itself and at most `shared_bytes`. It has no slots if
/// those are too few. `most_slots` 0 sets no further limit.
TileShape choose_tile(int lanes, int threads, std::size_t shared_bytes, int most_slots = 0);

/// A block of the scanline schedule, without its grid. `lanes` share an event, and the image is in
/// shared memory if `shared_bytes` hold it. Throws InputError unless `block` is whole such groups,
/// and at most `largest`.
LaunchShape scanline_shape(const ScannerMetrics& m, int lanes, int block, int largest,
                           std::size_t shared_bytes);

/// For an API that cannot tell how many of those blocks a multiprocessor holds.
inline constexpr int kScanBlocksPerUnit = 2;

/// The whole launch in OpenCL and SYCL, whose blocks also have a word for each thread to sum D in.
LaunchShape scanline_shape_with_words(const ScannerMetrics& m, const DeviceLimits& limits,
                                      int block, int largest);

/// Throws InputError. `takes` is what this device would take, up to `largest`.
[[noreturn]] void refuse_block(int block, const std::string& takes, int largest);

/// For an API that cannot tell how many blocks a multiprocessor holds.
LaunchShape plain_shape(Schedule schedule, const DeviceLimits& limits, int lanes, int block,
                        int slots);

}  // namespace stripmlem
