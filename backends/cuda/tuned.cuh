// The tuned schedule, of which common/kernel/tile.h has the arithmetic and the reasons: one warp
// per sorted group.
#pragma once

#include "backends/cuda/arguments.cuh"

namespace stripmlem::cuda {

/// Sums the first `filled` pixels of a warp's tile over its lanes, and adds them to the totals.
template <class K>
__device__ void flush_tile(const Arguments& a, const unsigned int* tile, int filled, int lane,
                           U64* totals) {
  __syncwarp();
  for (int slot = lane; slot < filled; slot += kWarpSize) {
    const typename K::SlotSum sum = K::sum_slot(a.model, a.rho, tile, kWarpSize, slot);
    if (sum.total != 0) atomicAdd(totals + sum.index, sum.total);
  }
  __syncwarp();
}

template <bool Bitwise>
static __global__ void tuned_kernel(const Arguments a) {
  using K = DeviceKernel<Bitwise>;
  const Model m = a.model;
  const int lane = thread_number() % kWarpSize;
  unsigned int* tile = shared_words() + threadIdx.x / kWarpSize * K::tile_words(kWarpSize);
  U64* totals = block_totals(a);
  Tallies tallies;

  for (int g = thread_number() / kWarpSize; g < a.items; g += thread_count() / kWarpSize) {
    const Hull h = a.hulls[g];
    const float* group = static_cast<const float*>(a.events) + g * 4 * kWarpSize;
    const typename K::Track e = K::lane_track(m, h, group, kWarpSize, lane);
    K::share_spans(m, h, tile, kWarpSize, lane);
    __syncwarp();
    const float d = K::lane_denominator(m, e, h, a.rho, tile, kWarpSize);
    const float weight = K::event_weight(d);
    int filled = 0;
    for (int row = h.row0; row < h.row0 + h.rows; ++row) {
      const Span span = K::shared_span(m, h, row, tile, kWarpSize);
      for (int from = 0; from < span.pairs; from += kTileSlots / 2) {
        const Span piece = K::tile_piece(span, from);
        if (filled + 2 * piece.pairs > kTileSlots) {
          flush_tile<K>(a, tile, filled, lane, totals);
          filled = 0;
        }
        K::fill_slots(m, e, h, row, piece, weight, a.rho, tile, filled, kWarpSize, lane);
        filled += 2 * piece.pairs;
      }
    }
    flush_tile<K>(a, tile, filled, lane, totals);
    tallies.used += K::denominator_used(d);
    tallies.logs += K::denominator_log(e, d);
  }
  tallies.add_to(totals);
}

}  // namespace stripmlem::cuda
