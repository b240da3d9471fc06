// The tuned schedule: one block per sorted group.
// See backends/gpu/tuned.h for the algorithm.
#pragma once

#include "backends/cuda/arguments.cuh"
#include "backends/gpu/tuned.hpp"

namespace stripmlem::SM_API {

template <int Lanes, bool Bitwise>
static __global__ void SM_TUNED_BOUNDS tuned_kernel(const KernelArguments a) {
  using K = TunedSteps<Bitwise>;
  const ScannerMetrics m = a.metrics;
  const int threads = static_cast<int>(blockDim.x);
  const int thread = static_cast<int>(threadIdx.x);
  const typename K::Tile t =
      K::make_tile({Lanes, threads / Lanes, a.tile_slots}, shared_words(), thread);
  U64* totals = block_totals(a);
  Counters counters;

  for (unsigned int g = blockIdx.x; g < static_cast<unsigned int>(a.items); g += gridDim.x) {
    const Hull h = static_cast<const Hull*>(a.item_headers)[g];
    K::share_group(m, h, a.item_data + g * 4 * Lanes, t);
    __syncthreads();
    const typename K::EventTerms e = K::lane_terms(m, t);
    typename K::Cursor next = K::first_pass(m, e, h, a.rho, t);
    __syncthreads();
    const float d = K::share_weights(t);
    __syncthreads();
    for (int refills = K::refills_needed(t);; --refills) {
      SM_NO_UNROLL
      for (int slot = thread; slot < t.shape.warps * t.shape.slots; slot += threads) {
        const U64 total = K::sum_slot(m, a.rho, t, slot);
        if (total != 0) atomicAdd(totals + K::word_of(t, slot), total);
      }
      if (refills == 0) break;
      __syncthreads();
      K::fill_tile(m, e, h, a.rho, t, &next);
      __syncthreads();
    }
    if (t.warp == 0) {
      counters.used += K::denominator_used(d);
      counters.logs += K::denominator_log(e, d);
    }
  }
  counters.add_as_block(totals, Lanes);
}

}  // namespace stripmlem::SM_API
