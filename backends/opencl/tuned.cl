// The tuned schedule in its GPU shape: one work-group per sorted group.
// See backends/gpu/tuned.h for the algorithm.

SM_KERNEL project(SM_ARGUMENTS(SM_BUFFER)) {
  __local Quad memory[(SM_TILE_WORDS + 3) / 4];
  const int thread = get_local_id(0);
  const TileShape shape = {SM_TILE_LANES, SM_GROUP_SIZE / SM_TILE_LANES, SM_TILE_SLOTS};
  const Tile t = make_tile(shape, (__local float*)memory, thread);
  __global U64* totals = SM_GROUP_TOTALS;
  U64 used = 0;
  U64 logs = 0;

  for (size_t g = get_group_id(0); g < items; g += get_num_groups(0)) {
    const Hull h = item_headers[g];
    share_group(m, h, events + g * 4 * SM_TILE_LANES, t);
    barrier(CLK_LOCAL_MEM_FENCE);
    const EventTerms e = lane_terms(m, t);
    Cursor next = first_pass(m, e, h, rho, t);
    barrier(CLK_LOCAL_MEM_FENCE);
    const float d = share_weights(t);
    barrier(CLK_LOCAL_MEM_FENCE);
    for (int refills = refills_needed(t);; --refills) {
      SM_NO_UNROLL
      for (int slot = thread; slot < shape.warps * shape.slots; slot += SM_GROUP_SIZE) {
        add_total(totals + word_of(t, slot), sum_slot(m, rho, t, slot), true);
      }
      if (refills == 0) break;
      barrier(CLK_LOCAL_MEM_FENCE);
      fill_tile(m, e, h, rho, t, &next);
      barrier(CLK_LOCAL_MEM_FENCE);
    }
    if (t.warp == 0) {
      used += denominator_used(d);
      logs += denominator_log(e, d);
    }
  }
  add_group_counters(totals, (__local float*)memory, SM_TILE_LANES, used, logs);
}
