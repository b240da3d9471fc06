// The cells schedule: one block per task.
// See backends/gpu/cells.h for the algorithm.
#pragma once

#include "backends/cuda/arguments.cuh"
#include "backends/gpu/cells.hpp"

namespace stripmlem::SM_API {

static __global__ void __launch_bounds__(512) cells_kernel(const KernelArguments a) {
  using K = CellsSteps<Atomics>;
  const ScannerMetrics m = a.metrics;
  // Read once: AMD's compiler otherwise keeps the launch's description in registers, and spills.
  const int threads = static_cast<int>(blockDim.x);
  U64* totals = block_totals(a);
  Counters counters;

  for (unsigned int i = blockIdx.x; i < static_cast<unsigned int>(a.items); i += gridDim.x) {
    const K::Class c = K::make_class(static_cast<const CellTask*>(a.item_headers)[i], a.item_data,
                                     a.cells, static_cast<int>(blockIdx.x), shared_words(),
                                     static_cast<int>(threadIdx.x), threads);
    K::open_class(m, c);
    __syncthreads();
    K::make_table(m, c, a.cells);
    __syncthreads();
    K::gather_cores(m, c, a.rho);
    __syncthreads();
    K::project_packs(m, c, a.cells, a.rho, totals, &counters.used, &counters.logs);
    __syncthreads();
    K::finish_moments(m, c, a.cells, totals);
    __syncthreads();
    K::spread_cores(m, c, a.cells, a.rho, totals);
    __syncthreads();
  }
  counters.add_as_block(totals, threads);
}

}  // namespace stripmlem::SM_API
