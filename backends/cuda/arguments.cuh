// What the kernels have in common.
#pragma once

#include "backends/gpu/arguments.hpp"
#include "backends/gpu/device_kernel.hpp"

namespace stripmlem {

struct KernelArguments : Arguments {
  unsigned long long rho_texture = 0;
  int tile_slots = 0;
  ScanShape scan{};
};

}  // namespace stripmlem

namespace stripmlem::SM_API {

#ifndef SM_CUDA_STAND_IN  // The tests' stand-in has its own.
__device__ inline float* shared_words() {
  extern __shared__ __attribute__((aligned(16))) float words[];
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

/// For backends/gpu/atomics.h. The steps are compiled for the host too, where nothing calls them.
struct Atomics {
  template <class T>
  static __host__ __device__ T add([[maybe_unused]] T* sum, T term) {
#ifndef SM_HOST_PASS
    term = atomicAdd(sum, term);
#endif
    return term;
  }
  template <class T>
  static __host__ __device__ T add_shared(T* sum, T term) {
    return add(sum, term);
  }
  static __host__ __device__ unsigned int take_shared([[maybe_unused]] unsigned int* sum) {
#ifdef SM_HOST_PASS
    return 0;
#else
    return atomicExch(sum, 0U);
#endif
  }
};

/// A thread's part of the two counters, kept in registers until the kernel ends.
struct Counters {
  U64 used = 0;
  U64 logs = 0;

  __device__ void add_to(U64* totals) const {
    if (used == 0) return;
    atomicAdd(totals + kTallyUsed, used);
    atomicAdd(totals + kTallyLog, logs);
  }

  /// The same for a whole block, of which the first `threads` have counters. It overwrites shared
  /// memory.
  __device__ void add_as_block(U64* totals, int threads) const {
    const int thread = static_cast<int>(threadIdx.x);
    __syncthreads();
    DeviceKernel<>::put_counters(shared_words(), thread, threads, used, logs);
    __syncthreads();
    if (thread < kCounters)
      atomicAdd(totals + thread, DeviceKernel<>::sum_counter(shared_words(), thread, threads));
  }
};

static __global__ void fold_kernel(const KernelArguments a) {
  DeviceKernel<>::fold_word(a.totals, a.copies, a.stride, thread_number());
}

static __global__ void probe_kernel(const KernelArguments a) {
  if (DeviceKernel<>::run_fmas(a.items, a.metrics.step, thread_number()) < 0) *a.totals = 1;
}

}  // namespace stripmlem::SM_API
