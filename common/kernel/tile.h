// The tuned schedule on a GPU: each lane of a warp takes one event of a sorted group, and all
// lanes visit the same pixels, so none diverges and ρ′ is a broadcast. There is no room to keep P,
// so the second pass evaluates it again. It writes a tile of kTileSlots pixels × lanes to shared
// memory; then the lanes turn round and sum one pixel each, for one atomic add per pixel and group.
// Included inside a scalar dialect: see README.md.

SM_FN Track lane_track(Model m, Hull h, SM_GLOBAL const float* group, int lanes, int lane) {
  return make_track(m, group[lane], group[lanes + lane], group[2 * lanes + lane],
                    as_bits(group[3 * lanes + lane]), (float)(h.events - 1 - lane));
}

// The tile's rows are one longer than `lanes`, which puts both its rows and its columns in
// different banks. The spare word of a row holds the number of its pixel.
SM_FN int slot_start(int lanes, int slot) { return slot * (lanes + 1); }
SM_FN int tile_words(int lanes) { return slot_start(lanes, kTileSlots) + kTileSpans; }

// A span takes a root and is the same in all lanes, so each lane works out another row's, once for
// both passes. They stand after the tile's slots.
SM_FN void share_spans(Model m, Hull h, SM_LOCAL Bits* tile, int lanes, int lane) {
  for (int i = lane; i < h.rows && i < kTileSpans; i += lanes) {
    const Span span = hull_span(m, h, h.row0 + i);
    tile[slot_start(lanes, kTileSlots) + i] = span.first << 16 | span.pairs;
  }
}

SM_FN Span shared_span(Model m, Hull h, int row, SM_LOCAL const Bits* tile, int lanes) {
  if (row - h.row0 >= kTileSpans) return hull_span(m, h, row);
  const int word = (int)tile[slot_start(lanes, kTileSlots) + row - h.row0];
  Span span;
  span.first = word >> 16;
  span.pairs = word & 0xFFFF;
  return span;
}

// The piece of `span` that starts at pair `from` and fits in an empty tile.
SM_FN Span tile_piece(Span span, int from) {
  Span piece;
  piece.first = span.first + 2 * from;
  piece.pairs = span.pairs - from < kTileSlots / 2 ? span.pairs - from : kTileSlots / 2;
  return piece;
}

// First pass: D of one lane's event.
SM_FN float lane_denominator(Model m, Track e, Hull h, SM_GLOBAL const float* rho,
                             SM_LOCAL const Bits* tile, int lanes) {
  SM_GLOBAL const float* table = pair_table(m, rho);
  float d = 0.0f;
  for (int row = h.row0; row < h.row0 + h.rows; ++row) {
    const Span span = shared_span(m, h, row, tile, lanes);
    if (span.pairs == 0) continue;
    SM_GLOBAL const float* rho_span = rho + row * m.pitch + span.first;
    float sum = 0.0f;
    if (!kBitwise && h.series) {
      const Series series = make_series(m, e, (float)row, span_middle(span));
      for (int j = 0; j < span.pairs; ++j) {
        const Pair p = series_pair(series, table + 4 * j);
        sum = fmadd(p.right, rho_span[span.pairs + j], sum);
        sum = fmadd(p.left, rho_span[span.pairs - 1 - j], sum);
      }
      d = fmadd(sum, series.factor, d);
    } else {
      const Row r = make_row(m, e, (float)row);
      for (int i = 0; i < 2 * span.pairs; ++i) {
        sum = sum + pixel_value(m, r, column_beta(m, e, r, span.first + i)) * rho_span[i];
      }
      d = d + sum;
    }
  }
  return d;
}

// Second pass: writes one lane's terms for `piece` to the tile, from `slot` on.
SM_FN void fill_slots(Model m, Track e, Hull h, int row, Span piece, float weight,
                      SM_GLOBAL const float* rho, SM_LOCAL Bits* tile, int slot, int lanes,
                      int lane) {
  SM_LOCAL Bits* slots = tile + slot_start(lanes, slot);
  const int stride = slot_start(lanes, 1);
  const int pixel = row * m.pitch + piece.first;
  for (int i = lane; i < 2 * piece.pairs; i += lanes) slots[i * stride + lanes] = pixel + i;
  if (!kBitwise && h.series) {
    const Series series = make_series(m, e, (float)row, span_middle(piece));
    const float row_weight = weight * series.factor;
    for (int j = 0; j < piece.pairs; ++j) {
      const Pair p = series_pair(series, pair_table(m, rho) + 4 * j);
      slots[(piece.pairs - 1 - j) * stride + lane] = as_bits(p.left * row_weight);
      slots[(piece.pairs + j) * stride + lane] = as_bits(p.right * row_weight);
    }
  } else {
    const Row r = make_row(m, e, (float)row);
    for (int i = 0; i < 2 * piece.pairs; ++i) {
      const float p = pixel_value(m, r, column_beta(m, e, r, piece.first + i));
      slots[i * stride + lane] =
          kBitwise ? round_to_bits(p * rho[pixel + i] * weight) : as_bits(p * weight);
    }
  }
}

SM_STRUCT(SlotSum) {
  int index;  // In the totals.
  U64 total;
};

// Sums one row of the tile over the lanes.
SM_FN SlotSum sum_slot(Model m, SM_GLOBAL const float* rho, SM_LOCAL const Bits* tile, int lanes,
                       int slot) {
  SM_LOCAL const Bits* terms = tile + slot_start(lanes, slot);
  const int pixel = (int)terms[lanes];
  U64 count = 0;
  float sum = 0.0f;
  for (int lane = 0; lane < lanes; ++lane) {
    if (kBitwise) {
      count += terms[lane];
    } else {
      sum += as_real(terms[lane]);
    }
  }
  SlotSum result;
  result.index = kTallies + pixel;
  result.total = kBitwise ? count : to_total(m, sum * rho[pixel]);
  return result;
}
