// The tuned schedule in its GPU shape, of which common/kernel/tile.h has the arithmetic and the
// reasons: one work-group per sorted group.

// Sums the first `filled` pixels of the tile over the lanes, and adds them to the totals.
SM_FN void flush_tile(Model m, __global const float* rho, __local const Bits* tile, int filled,
                      int lane, __global U64* totals) {
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int slot = lane; slot < filled; slot += SM_GROUP_SIZE) {
    const SlotSum sum = sum_slot(m, rho, tile, SM_GROUP_SIZE, slot);
    add_total(totals + sum.index, sum.total, true);
  }
  barrier(CLK_LOCAL_MEM_FENCE);
}

__kernel void project(SM_ARGUMENTS(__global const float*)) {
  __local Bits tile[SM_TILE_WORDS];
  const int lane = get_local_id(0);
  __global U64* totals = SM_GROUP_TOTALS;
  U64 used = 0;
  U64 logs = 0;

  for (size_t g = get_group_id(0); g < items; g += get_num_groups(0)) {
    const Hull h = hulls[g];
    __global const float* group = (__global const float*)events + g * 4 * SM_GROUP_SIZE;
    const Track e = lane_track(m, h, group, SM_GROUP_SIZE, lane);
    share_spans(m, h, tile, SM_GROUP_SIZE, lane);
    barrier(CLK_LOCAL_MEM_FENCE);
    const float d = lane_denominator(m, e, h, rho, tile, SM_GROUP_SIZE);
    const float weight = event_weight(d);
    int filled = 0;
    for (int row = h.row0; row < h.row0 + h.rows; ++row) {
      const Span span = shared_span(m, h, row, tile, SM_GROUP_SIZE);
      for (int from = 0; from < span.pairs; from += kTileSlots / 2) {
        const Span piece = tile_piece(span, from);
        if (filled + 2 * piece.pairs > kTileSlots) {
          flush_tile(m, rho, tile, filled, lane, totals);
          filled = 0;
        }
        fill_slots(m, e, h, row, piece, weight, rho, tile, filled, SM_GROUP_SIZE, lane);
        filled += 2 * piece.pairs;
      }
    }
    flush_tile(m, rho, tile, filled, lane, totals);
    used += denominator_used(d);
    logs += denominator_log(e, d);
  }
  add_tallies(totals, used, logs);
}
