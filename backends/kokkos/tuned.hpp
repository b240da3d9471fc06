// The tuned schedule in its GPU shape, of which common/kernel/tile.h has the arithmetic and the
// reasons: one team per run of sorted groups.
#pragma once

#include "backends/kokkos/arguments.hpp"

namespace stripmlem::kokkos {

template <bool Bitwise>
struct TunedKernel {
  using K = DeviceKernel<Bitwise>;
  static constexpr int kGroupsPerTeam = 8;

  Arguments a;

  /// Sums the first `filled` pixels of the tile over the lanes, and adds them to the totals.
  KOKKOS_FUNCTION void flush_tile(const Team& team, const unsigned int* tile, int filled) const {
    team.team_barrier();
    Kokkos::parallel_for(Kokkos::TeamThreadRange(team, filled), [&](int slot) {
      const auto sum = K::sum_slot(a.model, a.rho.data(), tile, team.team_size(), slot);
      a.add(team.league_rank(), sum.index, sum.total);
    });
    team.team_barrier();
  }

  KOKKOS_FUNCTION void operator()(const Team& team) const {
    const Model m = a.model;
    const int lanes = team.team_size();
    const int lane = team.team_rank();
    const float* rho = a.rho.data();
    unsigned int* tile =
        ScratchView<unsigned int>(team.team_scratch(0), K::tile_words(lanes)).data();
    U64 used = 0;
    U64 logs = 0;

    const int first = team.league_rank() * kGroupsPerTeam;
    for (int g = first; g < first + kGroupsPerTeam && g < a.items; ++g) {
      const Hull h = a.hulls(g);
      const typename K::Track e = K::lane_track(m, h, &a.events(g * 4 * lanes), lanes, lane);
      K::share_spans(m, h, tile, lanes, lane);
      team.team_barrier();
      const float d = K::lane_denominator(m, e, h, rho, tile, lanes);
      const float weight = K::event_weight(d);
      int filled = 0;
      for (int row = h.row0; row < h.row0 + h.rows; ++row) {
        const Span span = K::shared_span(m, h, row, tile, lanes);
        for (int from = 0; from < span.pairs; from += kTileSlots / 2) {
          const Span piece = K::tile_piece(span, from);
          if (filled + 2 * piece.pairs > kTileSlots) {
            flush_tile(team, tile, filled);
            filled = 0;
          }
          K::fill_slots(m, e, h, row, piece, weight, rho, tile, filled, lanes, lane);
          filled += 2 * piece.pairs;
        }
      }
      flush_tile(team, tile, filled);
      used += K::denominator_used(d);
      logs += K::denominator_log(e, d);
    }
    a.add(team.league_rank(), kTallyUsed, used);
    a.add(team.league_rank(), kTallyLog, logs);
  }

  void launch(int lanes) const {
    TeamPolicy policy((a.items + kGroupsPerTeam - 1) / kGroupsPerTeam, lanes);
    policy.set_scratch_size(
        0, Kokkos::PerTeam(ScratchView<unsigned int>::shmem_size(K::tile_words(lanes))));
    Kokkos::parallel_for("stripmlem::tuned", policy, *this);
  }
};

}  // namespace stripmlem::kokkos
