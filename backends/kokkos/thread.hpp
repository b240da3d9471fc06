// The paper's thread schedule: one thread of a team per event. There is no room to keep P, so the
// second pass evaluates it again. See backends/cuda/thread.cuh for the algorithm.
#pragma once

#include "backends/kokkos/arguments.hpp"

namespace stripmlem::kokkos {

struct ThreadKernel {
  Arguments a;

  KOKKOS_FUNCTION void operator()(const Team& team) const {
    using K = DeviceKernel<>;
    const ScannerMetrics m = a.metrics;
    Totals totals(a, team);
    for (int j = team.league_rank() * team.team_size() + team.team_rank(); j < a.items;
         j += team.league_size() * team.team_size()) {
      const PackedEvent event = K::read_event(a.item_data, j);
      const K::EventTerms e = K::event_terms(m, event);
      const Box box = K::event_box(m, event);

      // One float sum over a large ellipse would miss the tolerance, so each row has its own.
      float d = 0;
      for (int row = box.row0; row < box.row0 + box.rows; ++row) {
        const K::Row r = K::make_row(m, e, static_cast<float>(row));
        float sum = 0;
        for (int col = box.col0; col < box.col0 + box.cols; ++col) {
          const float beta = K::column_beta(m, e, r, col);
          if (!K::is_inside(r, beta)) continue;
          sum = K::fmadd(K::pixel_inside(m, r, beta), a.rho[row * m.pitch + col], sum);
        }
        d += sum;
      }

      const float weight = K::event_weight(d);
      for (int row = box.row0; row < box.row0 + box.rows; ++row) {
        const K::Row r = K::make_row(m, e, static_cast<float>(row));
        for (int col = box.col0; col < box.col0 + box.cols; ++col) {
          const float beta = K::column_beta(m, e, r, col);
          if (!K::is_inside(r, beta)) continue;
          const int pixel = row * m.pitch + col;
          const float term = K::pixel_inside(m, r, beta) * a.rho[pixel];
          Atomics::add(totals.words + kCounters + pixel, K::to_total(m, term * weight));
        }
      }
      totals.used += K::denominator_used(d);
      totals.logs += K::denominator_log(e, d);
    }
    totals.add_counters();
  }
};

}  // namespace stripmlem::kokkos
