// The scanline schedule: 32 lanes per event, and one lane per row.
// See backends/gpu/scanline.h for the algorithm.
#pragma once

#include "backends/cuda/arguments.cuh"
#include "backends/gpu/scanline.hpp"

namespace stripmlem::SM_API {

template <ScanVariant Variant>
static __global__ void __launch_bounds__(kScanLanes* kScanWarps, Variant == kScanOneSegment ? 2 : 1)
    scanline_kernel(const KernelArguments a) {
  using K = ScanlineSteps<Atomics>;
  const ScannerMetrics m = a.metrics;
  const int threads = static_cast<int>(blockDim.x);
  const int thread = static_cast<int>(threadIdx.x);
  const int lane = thread % kScanLanes;
  const int warp = thread / kScanLanes, warps = threads / kScanLanes;
  const K::Scan s = {K::compiled_shape(a.scan, kScanLanes, Variant), shared_words(), a.rho,
                     block_totals(a)};
  Counters counters;

  K::open_scan(m, s, thread, threads);
  __syncthreads();
  // A batch has an event for each thread, which keeps its D for the counters.
  for (int first = thread_number() - thread; first < a.items; first += thread_count()) {
    const int own = first + lane * warps + warp;
    int left = a.items - first < threads ? a.items - first : threads;
    float own_d = 0;
    SM_NO_UNROLL
    for (int j = first + warp; left > 0; j += warps, left -= warps) {
      const K::EventTerms e = K::scan_event(m, a.item_data, j, a.items);
      K::Segment segment;
      float d = K::scan_first_pass(m, s, e, lane, &segment);
#pragma unroll
      for (int offset = kScanLanes / 2; offset > 0; offset /= 2)
        d += __shfl_xor_sync(0xFFFFFFFFU, d, offset, kScanLanes);
      if (j >= a.items) d = 0;
      if (j == own) own_d = d;
      K::scan_second_pass(m, s, e, lane, d, &segment);
    }
    counters.used += K::denominator_used(own_d);
    counters.logs += K::denominator_log(K::scan_event(m, a.item_data, own, a.items), own_d);
  }
  __syncthreads();
  K::close_scan(m, s, thread, threads);
  counters.add_to(s.totals);
}

}  // namespace stripmlem::SM_API
