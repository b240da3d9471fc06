// What the three kernels have in common.
#pragma once

#include <cuda_runtime.h>

#include "common/kernel/scalar.hpp"

namespace stripmlem::cuda {

constexpr int kWarpSize = 32;
constexpr unsigned int kWholeWarp = 0xFFFFFFFFU;

struct Arguments {
  Model model;
  int items;  ///< Events, or groups.
  const void* events;
  const Hull* hulls;
  const float* rho;
  cudaTextureObject_t rho_texture;
  U64* totals;
  int copies;
  int stride;
  int tile_slots;
};

#ifdef __CUDACC__  // The tests' stand-in has its own.
__device__ inline float* shared_words() {
  extern __shared__ __align__(16) float words[];
  return words;
}
#endif

__device__ inline int thread_number() {
  return static_cast<int>(blockIdx.x * blockDim.x + threadIdx.x);
}
__device__ inline int thread_count() { return static_cast<int>(gridDim.x * blockDim.x); }

/// This block's copy of the totals.
__device__ inline U64* block_totals(const Arguments& a) {
  return a.totals + static_cast<std::size_t>(blockIdx.x % a.copies) * a.stride;
}

/// A thread's part of the two tallies, kept in registers until the kernel ends.
struct Tallies {
  U64 used = 0;
  U64 logs = 0;

  __device__ void add_to(U64* totals) const {
    if (used == 0) return;
    atomicAdd(totals + kTallyUsed, used);
    atomicAdd(totals + kTallyLog, logs);
  }
};

}  // namespace stripmlem::cuda
