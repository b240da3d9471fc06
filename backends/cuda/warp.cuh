// The paper's warp schedule: one warp per event. Each of the paper's three techniques is a template
// argument, so that its gain can be measured. See backends/gpu/warp.h for the algorithm.
#pragma once

#include "backends/cuda/arguments.cuh"
#include "backends/gpu/warp.hpp"

namespace stripmlem::SM_API {

/// Shared memory per thread: its column of the pixel cache, and a word for the sum without
/// shuffles.
template <bool Shuffle, bool Cache>
constexpr int kWarpSharedWords = (Cache ? int{kCacheDepth} : 0) + (Shuffle ? 0 : 1);

/// The sum over the warp, in every lane. `words` has one per lane.
template <int Lanes, bool Shuffle>
__device__ float warp_sum(float value, [[maybe_unused]] float* words, [[maybe_unused]] int lane) {
#pragma unroll
  for (int offset = Lanes / 2; offset > 0; offset /= 2) {
    if constexpr (Shuffle) {
      value += __shfl_xor_sync(0xFFFFFFFFU, value, offset, Lanes);
    } else {
      words[lane] = value;
      __syncwarp();
      value += words[lane ^ offset];
      __syncwarp();
    }
  }
  return value;
}

template <bool UseTexture>
__device__ float warp_term(const KernelArguments& a, const WarpSteps<>::EventTerms& e,
                           const WarpSteps<>::Stride& s) {
  using K = WarpSteps<>;
  if constexpr (UseTexture) {
    return K::stride_term(a.metrics, e, s, tex2D<float>(a.rho_texture, s.col, s.row));
  }
  return K::stride_term(a.metrics, e, s, __ldg(a.rho + K::readable_pixel(s)));
}

template <int Lanes, bool Shuffle, bool UseTexture, bool Cache>
static __global__ void warp_kernel(const KernelArguments a) {
  using K = WarpSteps<>;
  constexpr int kDepth = Cache ? int{kCacheDepth} : 0;
  const ScannerMetrics m = a.metrics;
  const int lane = thread_number() % Lanes;
  float* words = shared_words() + threadIdx.x / Lanes * Lanes * kWarpSharedWords<Shuffle, Cache>;
  int* kept_pixels = reinterpret_cast<int*>(words);
  U64* totals = block_totals(a);
  Counters counters;

  for (int j = thread_number() / Lanes; j < a.items; j += thread_count() / Lanes) {
    const PackedEvent event = a.events[j];
    const K::EventTerms e = K::event_terms(m, event);
    K::Stride s = K::first_stride(m, K::event_box(m, event), lane, Lanes);

    // The loops over the cache are unrolled, since an array with a running index leaves registers.
    float kept_terms[kCacheDepth];
    float d = 0;
#pragma unroll
    for (int k = 0; k < kCacheDepth; ++k) {
      if (!Cache || k >= s.steps) continue;
      kept_terms[k] = warp_term<UseTexture>(a, e, s);
      kept_pixels[k * Lanes + lane] = s.pixel;
      d += kept_terms[k];
      s = K::next_stride(s);
    }
    // What does not fit in the cache is evaluated in both passes.
    K::Stride rest = s;
    for (int k = kDepth; k < s.steps; ++k, rest = K::next_stride(rest)) {
      d += warp_term<UseTexture>(a, e, rest);
    }

    d = warp_sum<Lanes, Shuffle>(d, words + kDepth * Lanes, lane);
    const float weight = K::event_weight(d);

    const auto add = [&](int pixel, float term) {
      if (term > 0) atomicAdd(totals + kCounters + pixel, K::to_total(m, term * weight));
    };
#pragma unroll
    for (int k = 0; k < kCacheDepth; ++k) {
      if (!Cache || k >= s.steps) continue;
      add(kept_pixels[k * Lanes + lane], kept_terms[k]);
    }
    for (int k = kDepth; k < s.steps; ++k, s = K::next_stride(s)) {
      add(s.pixel, warp_term<UseTexture>(a, e, s));
    }
    counters.used += K::denominator_used(d);
    counters.logs += K::denominator_log(e, d);
  }
  if (lane == 0) counters.add_to(totals);
}

}  // namespace stripmlem::SM_API
