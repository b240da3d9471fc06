// The kernels of CUDA and HIP. The compilers' passes for a GPU read no further than this.
#pragma once

#include "backends/cuda/cells.cuh"
#include "backends/cuda/scanline.cuh"
#include "backends/cuda/thread.cuh"
#include "backends/cuda/tuned.cuh"
#include "backends/cuda/warp.cuh"

namespace stripmlem::SM_API {

using Kernel = void (*)(KernelArguments);

/// A form of the warp schedule.
struct WarpVariant {
  const char* without;   ///< The paper's technique that it lacks, or "".
  Kernel narrow, wide;   ///< For warps of 32 lanes, and of kWidestWarp.
  int words_per_thread;  ///< Of shared memory.
  bool uses_texture;
};

template <bool Shuffle, bool UseTexture, bool Cache>
constexpr WarpVariant warp_variant(const char* without) {
  return {without, warp_kernel<32, Shuffle, UseTexture, Cache>,
          warp_kernel<kWidestWarp, Shuffle, UseTexture, Cache>, kWarpSharedWords<Shuffle, Cache>,
          UseTexture};
}

[[maybe_unused]] static Kernel choose_scanline_kernel(ScanVariant variant) {
  if (variant == kScanOneSegment) return scanline_kernel<kScanOneSegment>;
  return variant == kScanInShared ? scanline_kernel<kScanInShared> : scanline_kernel<kScanInGlobal>;
}

[[maybe_unused]] static Kernel choose_kernel(Schedule schedule, int lanes, bool bitwise,
                                             const WarpVariant& warp) {
  if (schedule == Schedule::kThread) return thread_kernel;
  if (schedule == Schedule::kCells) return cells_kernel;
  if (schedule == Schedule::kWarp) return lanes == 32 ? warp.narrow : warp.wide;
  if (lanes == 32) return bitwise ? tuned_kernel<32, true> : tuned_kernel<32, false>;
  return bitwise ? tuned_kernel<kWidestWarp, true> : tuned_kernel<kWidestWarp, false>;
}

}  // namespace stripmlem::SM_API
