// The tuned schedule in its GPU shape: one team per sorted group.
// See backends/gpu/tuned.h for the algorithm.
#pragma once

#include "backends/gpu/tuned.hpp"
#include "backends/kokkos/arguments.hpp"

namespace stripmlem::kokkos {

/// `Lanes` are those of `given`, or 0 for any number.
template <int Lanes, bool Bitwise>
struct TunedKernel {
  using K = TunedSteps<Bitwise>;

  Arguments a;
  TileShape given;

  KOKKOS_FUNCTION void operator()(const Team& team) const {
    const ScannerMetrics m = a.metrics;
    const int thread = team.team_rank();
    const float* rho = a.rho;
    const TileShape shape = {Lanes != 0 ? Lanes : given.lanes, given.warps, given.slots};
    const typename K::Tile t = K::make_tile(shape, scratch(team, K::tile_words(shape)), thread);
    Totals totals(a, team);

    for (int g = team.league_rank(); g < a.items; g += team.league_size()) {
      const Hull h = static_cast<const Hull*>(a.item_headers)[g];
      K::share_group(m, h, a.item_data + g * 4 * shape.lanes, t);
      team.team_barrier();
      const typename K::EventTerms e = K::lane_terms(m, t);
      typename K::Cursor next = K::first_pass(m, e, h, rho, t);
      team.team_barrier();
      const float d = K::share_weights(t);
      team.team_barrier();
      for (int refills = K::refills_needed(t);; --refills) {
        SM_NO_UNROLL
        for (int slot = thread; slot < shape.warps * shape.slots; slot += team.team_size()) {
          const U64 total = K::sum_slot(m, rho, t, slot);
          if (total != 0) Atomics::add(totals.words + K::word_of(t, slot), total);
        }
        if (refills == 0) break;
        team.team_barrier();
        K::fill_tile(m, e, h, rho, t, &next);
        team.team_barrier();
      }
      if (t.warp == 0) {
        totals.used += K::denominator_used(d);
        totals.logs += K::denominator_log(e, d);
      }
    }
    totals.add_team_counters(team, t.terms, shape.lanes);
  }
};

}  // namespace stripmlem::kokkos
