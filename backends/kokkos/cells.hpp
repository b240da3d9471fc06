// The cells schedule: one team per task.
// See backends/gpu/cells.h for the algorithm.
#pragma once

#include "backends/gpu/cells.hpp"
#include "backends/kokkos/arguments.hpp"

namespace stripmlem::kokkos {

struct CellsTeam {
  Arguments a;
  int shared_words = 0;

  KOKKOS_FUNCTION void operator()(const Team& team) const {
    using K = CellsSteps<Atomics>;
    const ScannerMetrics m = a.metrics;
    const int block = team.league_rank();
    float* memory = scratch(team, shared_words);
    Totals totals(a, team);

    for (int i = block; i < a.items; i += team.league_size()) {
      const K::Class c = K::make_class(static_cast<const CellTask*>(a.item_headers)[i], a.item_data,
                                       a.cells, block, memory, team.team_rank(), team.team_size());
      K::open_class(m, c);
      team.team_barrier();
      K::make_table(m, c, a.cells);
      team.team_barrier();
      K::gather_cores(m, c, a.rho);
      team.team_barrier();
      K::project_packs(m, c, a.cells, a.rho, totals.words, &totals.used, &totals.logs);
      team.team_barrier();
      K::finish_moments(m, c, a.cells, totals.words);
      team.team_barrier();
      K::spread_cores(m, c, a.cells, a.rho, totals.words);
      team.team_barrier();
    }
    totals.add_team_counters(team, memory, team.team_size());
  }
};

}  // namespace stripmlem::kokkos
