// The paper's thread schedule: one work-item per event. There is no room to keep P, so the second
// pass evaluates it again. See backends/cuda/thread.cuh for the algorithm.

SM_KERNEL project(SM_ARGUMENTS(SM_BUFFER)) {
  __global U64* totals = SM_GROUP_TOTALS;
  U64 used = 0;
  U64 logs = 0;

  for (size_t j = get_global_id(0); j < items; j += get_global_size(0)) {
    const PackedEvent event = read_event(events, j);
    const EventTerms e = event_terms(m, event);
    const Box box = event_box(m, event);

    // One float sum over a large ellipse would miss the tolerance, so each row has its own.
    float d = 0;
    for (int row = box.row0; row < box.row0 + box.rows; ++row) {
      const Row r = make_row(m, e, (float)row);
      float sum = 0;
      for (int col = box.col0; col < box.col0 + box.cols; ++col) {
        const float beta = column_beta(m, e, r, col);
        if (!is_inside(r, beta)) continue;
        sum = fmadd(pixel_inside(m, r, beta), rho[row * m.pitch + col], sum);
      }
      d += sum;
    }

    const float weight = event_weight(d);
    for (int row = box.row0; row < box.row0 + box.rows; ++row) {
      const Row r = make_row(m, e, (float)row);
      for (int col = box.col0; col < box.col0 + box.cols; ++col) {
        const float beta = column_beta(m, e, r, col);
        if (!is_inside(r, beta)) continue;
        const int pixel = row * m.pitch + col;
        const float term = pixel_inside(m, r, beta) * rho[pixel];
        add_total(totals + kCounters + pixel, to_total(m, term * weight), true);
      }
    }
    used += denominator_used(d);
    logs += denominator_log(e, d);
  }
  add_counters(totals, used, logs);
}
