// The paper's thread schedule: one thread per event. There is no room to keep P, so the second pass
// evaluates it again.
//
//   for each event:
//     D = Σ P(event, pixel)·ρ′(pixel) over the pixels of its box that are inside its ellipse
//     for each of those pixels: totals(pixel) += P(event, pixel)·ρ′(pixel)/D
#pragma once

#include "backends/cuda/arguments.cuh"

namespace stripmlem::SM_API {

static __global__ void thread_kernel(const KernelArguments a) {
  using K = DeviceKernel<>;
  const ScannerMetrics m = a.metrics;
  U64* totals = block_totals(a);
  Counters counters;

  for (int j = thread_number(); j < a.items; j += thread_count()) {
    const PackedEvent event = a.events[j];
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
        atomicAdd(totals + kCounters + pixel, K::to_total(m, term * weight));
      }
    }
    counters.used += K::denominator_used(d);
    counters.logs += K::denominator_log(e, d);
  }
  counters.add_to(totals);
}

}  // namespace stripmlem::SM_API
