// The tuned schedule in its CPU shape: one work-item per CPU thread, which takes batches until none
// is left. See backends/cpu/tuned.h for the algorithm.
#pragma once

#include "backends/gpu/cpu_shape.hpp"
#include "backends/sycl/vectors.hpp"

namespace stripmlem::on_sycl {

template <bool Bitwise, int Lanes>
struct LanesKernel {
  LaneArguments a;

  void operator()(Item item) const {
    using K = VectorKernel<Bitwise, Lanes>;
    const std::size_t worker = item.get_group(0);
    const typename K::Scratch s =
        K::make_scratch(a.scratch + worker * a.scratch_floats, a.pixels, a.rows);
    const bool shared = static_cast<std::size_t>(a.copies) < item.get_group_range(0);
    for (unsigned int i = 0; (i = Atomics::add(a.next, 1U)) < static_cast<unsigned int>(a.items);) {
      K::project_batch(a.metrics, a.batches[i], a.item_data,
                       static_cast<const Hull*>(a.item_headers), a.rho, s, Totals(a, item).words,
                       shared);
    }
  }
};

struct DrainKernel {
#include "backends/gpu/drain.h"

  LaneArguments a;

  void operator()(Item item) const {
    drain_copies(a.totals, a.copies, a.stride, a.sums, static_cast<int>(item.get_group(0)),
                 static_cast<int>(item.get_group_range(0)));
  }
};

}  // namespace stripmlem::on_sycl
