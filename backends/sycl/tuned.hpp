// The tuned schedule in its GPU shape: one work-group per sorted group.
// See backends/gpu/tuned.h for the algorithm.
#pragma once

#include "backends/gpu/tuned.hpp"
#include "backends/sycl/arguments.hpp"

namespace stripmlem::on_sycl {

/// `Lanes` are those of `given`, or 0 for any number.
template <class K, int Lanes>
struct TunedKernel {
  Arguments a;
  Local local;
  TileShape given;

  void operator()(Item item) const {
    const TileShape shape = {Lanes != 0 ? Lanes : given.lanes, given.warps, given.slots};
    const ScannerMetrics m = a.metrics;
    const int thread = static_cast<int>(item.get_local_id(0));
    const typename K::Tile t = K::make_tile(shape, words_of(local), thread);
    Totals totals(a, item);

    for (std::size_t g = item.get_group(0); g < static_cast<std::size_t>(a.items);
         g += item.get_group_range(0)) {
      const Hull h = static_cast<const Hull*>(a.item_headers)[g];
      K::share_group(m, h, a.item_data + g * 4 * shape.lanes, t);
      sycl::group_barrier(item.get_group());
      const typename K::EventTerms e = K::lane_terms(m, t);
      typename K::Cursor next = K::first_pass(m, e, h, a.rho, t);
      sycl::group_barrier(item.get_group());
      const float d = K::share_weights(t);
      sycl::group_barrier(item.get_group());
      for (int refills = K::refills_needed(t);; --refills) {
        SM_NO_UNROLL
        for (int slot = thread; slot < shape.warps * shape.slots;
             slot += shape.warps * shape.lanes) {
          totals.add(K::word_of(t, slot), K::sum_slot(m, a.rho, t, slot));
        }
        if (refills == 0) break;
        sycl::group_barrier(item.get_group());
        K::fill_tile(m, e, h, a.rho, t, &next);
        sycl::group_barrier(item.get_group());
      }
      if (t.warp == 0) {
        totals.used += K::denominator_used(d);
        totals.logs += K::denominator_log(e, d);
      }
    }
    totals.add_group_counters(item, words_of(local), shape.lanes);
  }
};

}  // namespace stripmlem::on_sycl
