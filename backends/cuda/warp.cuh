// The paper's warp schedule: one warp per event, its lanes striding over the bounding box. Each of
// the paper's three devices is a template argument, so that its gain can be measured.
#pragma once

#include "backends/cuda/arguments.cuh"

namespace stripmlem::cuda {

/// Pixels that a lane keeps for the second pass. The paper's set-up needs 7 on average.
constexpr int kCacheDepth = 12;

/// Shared memory per thread: its column of the pixel cache, and a word for the sum without
/// shuffles.
constexpr int warp_shared_words(bool shuffle, bool cache) {
  return (cache ? kCacheDepth : 0) + (shuffle ? 0 : 1);
}

/// The sum over the warp, in every lane. `words` has one per thread of the block.
template <bool Shuffle>
__device__ float warp_sum(float value, unsigned int* words) {
  using K = DeviceKernel<>;
#pragma unroll
  for (int offset = kWarpSize / 2; offset > 0; offset /= 2) {
    if (Shuffle) {
      value += __shfl_xor_sync(kWholeWarp, value, offset);
    } else {
      words[threadIdx.x] = K::as_bits(value);
      __syncwarp();
      value += K::as_real(words[threadIdx.x ^ offset]);
      __syncwarp();
    }
  }
  return value;
}

/// P·ρ′ at a pixel inside the ellipse.
template <bool UseTexture>
__device__ float warp_term(const Arguments& a, const DeviceKernel<>::BoxPixel& p) {
  const float rho = UseTexture ? tex2D<float>(a.rho_texture, static_cast<float>(p.col) + 0.5f,
                                              static_cast<float>(p.row) + 0.5f)
                               : a.rho[p.row * a.model.pitch + p.col];
  return DeviceKernel<>::pixel_inside(a.model, p.terms, p.beta) * rho;
}

template <bool Shuffle, bool UseTexture, bool Cache>
static __global__ void warp_kernel(const Arguments a) {
  using K = DeviceKernel<>;
  constexpr int kDepth = Cache ? kCacheDepth : 0;
  const Model m = a.model;
  const int lane = thread_number() % kWarpSize;
  const std::size_t block = blockDim.x;
  unsigned int* kept_pixels = Cache ? shared_words() + threadIdx.x : nullptr;
  U64* totals = block_totals(a);
  Tallies tallies;

  for (int j = thread_number() / kWarpSize; j < a.items; j += thread_count() / kWarpSize) {
    const PackedEvent event = static_cast<const PackedEvent*>(a.events)[j];
    const K::Track e = K::event_track(m, event);
    const Box box = K::event_box(m, event);

    // The loops over the cache are unrolled, since an array with a running index leaves registers.
    float kept_terms[kCacheDepth];
    int kept = 0;
    int next = lane;
    float d = 0;
#pragma unroll
    for (int k = 0; k < kCacheDepth; ++k) {
      K::BoxPixel p;
      if (!Cache || !K::next_inside(m, e, box, kWarpSize, &next, &p)) break;
      kept_terms[k] = warp_term<UseTexture>(a, p);
      kept_pixels[k * block] = p.row * m.pitch + p.col;
      d += kept_terms[k];
      ++kept;
    }
    // What does not fit in the cache is evaluated in both passes.
    K::BoxPixel p;
    for (int i = next; K::next_inside(m, e, box, kWarpSize, &i, &p);) {
      d += warp_term<UseTexture>(a, p);
    }

    d = warp_sum<Shuffle>(d, shared_words() + kDepth * block);
    const float weight = K::event_weight(d);

#pragma unroll
    for (int k = 0; k < kCacheDepth; ++k) {
      if (k >= kept) break;
      atomicAdd(totals + kTallies + kept_pixels[k * block], K::to_total(m, kept_terms[k] * weight));
    }
    for (int i = next; K::next_inside(m, e, box, kWarpSize, &i, &p);) {
      atomicAdd(totals + kTallies + (p.row * m.pitch + p.col),
                K::to_total(m, warp_term<UseTexture>(a, p) * weight));
    }
    if (lane == 0) {
      tallies.used += K::denominator_used(d);
      tallies.logs += K::denominator_log(e, d);
    }
  }
  tallies.add_to(totals);
}

}  // namespace stripmlem::cuda
