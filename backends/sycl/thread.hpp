// The paper's thread schedule: one work-item per event. There is no room to keep P, so the second
// pass evaluates it again. See backends/cuda/thread.cuh for the algorithm.
#pragma once

#include "backends/sycl/arguments.hpp"

namespace stripmlem::on_sycl {

template <class K>
struct ThreadKernel {
  Arguments a;
  Local unused;
  TileShape shape;

  void operator()(Item item) const {
    const ScannerMetrics m = a.metrics;
    Totals totals(a, item);
    for (std::size_t j = item.get_global_id(0); j < static_cast<std::size_t>(a.items);
         j += item.get_global_range(0)) {
      const PackedEvent event = K::read_event(a.item_data, static_cast<int>(j));
      const typename K::EventTerms e = K::event_terms(m, event);
      const Box box = K::event_box(m, event);
      float d = 0;
      for (int row = box.row0; row < box.row0 + box.rows; ++row)
        d += row_denominator<K>(m, e, box, row, a.rho);
      const float weight = K::event_weight(d);
      for (int row = box.row0; row < box.row0 + box.rows; ++row) {
        const typename K::Row r = K::make_row(m, e, static_cast<float>(row));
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

}  // namespace stripmlem::on_sycl
