// The cells schedule: one work-group per task.
// See backends/gpu/cells.h for the algorithm.
#pragma once

#include "backends/gpu/cells.hpp"
#include "backends/sycl/arguments.hpp"

namespace stripmlem::on_sycl {

struct CellsGroup {
  Arguments a;
  Local local;
  TileShape shape;

  void operator()(Item item) const {
    using K = CellsSteps<Atomics>;
    const ScannerMetrics m = a.metrics;
    const sycl::group<1> group = item.get_group();
    Totals totals(a, item);

    for (std::size_t i = group[0]; i < static_cast<std::size_t>(a.items);
         i += item.get_group_range(0)) {
      const K::Class c = K::make_class(static_cast<const CellTask*>(a.item_headers)[i], a.item_data,
                                       a.cells, static_cast<int>(group[0]), words_of(local),
                                       static_cast<int>(item.get_local_id(0)),
                                       static_cast<int>(item.get_local_range(0)));
      K::open_class(m, c);
      sycl::group_barrier(group);
      K::make_table(m, c, a.cells);
      sycl::group_barrier(group);
      K::gather_cores(m, c, a.rho);
      sycl::group_barrier(group);
      K::project_packs(m, c, a.cells, a.rho, totals.words, &totals.used, &totals.logs);
      sycl::group_barrier(group);
      K::finish_moments(m, c, a.cells, totals.words);
      sycl::group_barrier(group);
      K::spread_cores(m, c, a.cells, a.rho, totals.words);
      sycl::group_barrier(group);
    }
    totals.add_group_counters(item, words_of(local), static_cast<int>(item.get_local_range(0)));
  }
};

}  // namespace stripmlem::on_sycl
