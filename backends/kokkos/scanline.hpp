// The scanline schedule: one thread of a team per event, and one of its vector lanes per row.
// See backends/gpu/scanline.h for the algorithm.
#pragma once

#include "backends/gpu/scanline.hpp"
#include "backends/kokkos/arguments.hpp"

namespace stripmlem::kokkos {

/// `Lanes` is `shape.lanes` where Kokkos gives each lane a thread of the hardware, or else 0.
template <int Lanes, ScanVariant Variant>
struct ScanlineKernel {
  using K = ScanlineSteps<Atomics>;
  Arguments a;
  ScanShape shape;
  int shared_words = 0;

  KOKKOS_FUNCTION void operator()(const Team& team) const {
    const ScannerMetrics m = a.metrics;
    const int lanes = Lanes != 0 ? Lanes : shape.lanes;
#ifdef __CUDA_ARCH__
    __builtin_assume(blockDim.x == Lanes && threadIdx.x < Lanes);  // Unrolls Kokkos's vector loops.
#endif
    const int lane = own_lane(team, lanes).number;
    const int threads = team.team_size() * lanes;
    const int thread = team.team_rank() * lanes + lane;
    const int warp = team.team_rank(), warps = team.team_size();
    Totals totals(a, team);
    const K::Scan s = {K::compiled_shape(shape, lanes, Variant), scratch(team, shared_words), a.rho,
                       totals.words};

    K::open_scan(m, s, thread, threads);
    team.team_barrier();
    // A batch has an event for each thread, which keeps its D for the counters.
    for (int first = team.league_rank() * threads; first < a.items;
         first += team.league_size() * threads) {
      const int own = first + lane * warps + warp;
      int left = a.items - first < threads ? a.items - first : threads;
      float own_d = 0;
      SM_NO_UNROLL
      for (int j = first + warp; left > 0; j += warps, left -= warps) {
        const K::EventTerms e = K::scan_event(m, a.item_data, j, a.items);
        K::Segment segment;
        const float part = K::scan_first_pass(m, s, e, lane, &segment);
        float d = 0;
        Kokkos::parallel_reduce(
            Kokkos::ThreadVectorRange(team, lanes), [&](int /*lane*/, float& sum) { sum += part; },
            d);
        if (j >= a.items) d = 0;
        if (j == own) own_d = d;
        K::scan_second_pass(m, s, e, lane, d, &segment);
      }
      totals.used += K::denominator_used(own_d);
      totals.logs += K::denominator_log(K::scan_event(m, a.item_data, own, a.items), own_d);
    }
    team.team_barrier();
    K::close_scan(m, s, thread, threads);
    totals.add_counters();
  }
};

}  // namespace stripmlem::kokkos
