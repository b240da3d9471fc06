// The tuned schedule on a GPU. A block takes one sorted group. Each lane takes one of its events,
// and all lanes of a warp visit the same pixels, so none diverges and ρ′ is a broadcast. The warps
// take the rows in turn, and keep P in a tile of pixels × lanes in shared memory. Once D is known,
// the threads switch roles and sum one pixel each, for one atomic add per pixel and group. What
// does not fit in the tile is evaluated again, in refills of the tile. It replaces this loop:
//
//   for each event of the group:    D(event) = Σ_pixels P(event, pixel)·ρ′(pixel)
//   for each pixel of its hull:     totals(pixel) += ρ′(pixel)·Σ_events P(event, pixel)/D(event)
//
// The tile has a *slot* for each pixel. Every warp has its own run of slots, and fills them with
// its rows, end to end. Here two warps of six slots take a hull of four rows:
//
//   the hull                                  warp 0's slots   warp 1's slots
//   row 0    a a         warp 0               a a c c c c      b b b b d d
//   row 1  b b b b       warp 1      lane 0   P P P P P P      P P P P P P  <- D sums a line
//   row 2  c c c c C C   warp 0      lane 1   P P P P P P      P P P P P P
//   row 3    d d         warp 1      ...      second pass: a thread sums a column, with weights 1/D
//
// Warp 0 runs out of slots in row 2. It evaluates C C for D all the same, but cannot keep them. Its
// *cursor* remembers that place: row 2, after two pairs. The next refill evaluates them again into
// the emptied slots.
//
// Included inside a scalar dialect: see common/kernel/README.md.

// One thread's view of the block's shared memory, whose arrays lie in this order.
SM_STRUCT(Tile) {
  TileShape shape;
  int warp, lane;
  SM_LOCAL float* terms;   // Ten words of each lane's EventTerms.
  SM_LOCAL float* parts;   // Per warp and lane: its part of D. The first warp's then become 1/D.
  SM_LOCAL float* values;  // Per slot: its pixel's P in each lane.
  SM_LOCAL int* pixels;   // Per pair of slots: the first's place in ρ′, or -2 if they are empty.
  SM_LOCAL int* refills;  // Per warp: how often it must refill its slots. Then the most of those.
};

// Each slot ends in four spare words. They put consecutive slots in different banks of the shared
// memory, for loads of four lanes at once. The spare words of slot i also hold the Piece of row i.
SM_FN int slot_words(TileShape s) { return (s.lanes + 7) / 4 * 4; }
SM_FN int term_words(TileShape s) { return (10 * s.lanes + 3) / 4 * 4; }
SM_FN int part_words(TileShape s) { return (s.warps * s.lanes + 3) / 4 * 4; }

SM_FN int tile_words(TileShape s) {
  const int per_warp = s.slots * slot_words(s) + s.slots / 2 + 1;
  return term_words(s) + part_words(s) + s.warps * per_warp + 1;
}

// `memory` is aligned to 16 bytes. A warp has no more pairs of slots than lanes.
SM_FN Tile make_tile(TileShape s, SM_LOCAL float* memory, int thread) {
  Tile t;
  t.shape = s;
  t.warp = thread / s.lanes;
  t.lane = thread % s.lanes;
  t.terms = memory;
  t.parts = t.terms + term_words(s);
  t.values = t.parts + part_words(s);
  t.pixels = (SM_LOCAL int*)(t.values + s.warps * s.slots * slot_words(s));
  t.refills = t.pixels + s.warps * (s.slots >> 1);
  return t;
}

// Some pairs of pixels of one row, on both sides of a middle.
SM_STRUCT(Piece) {
  float row, middle;
  int right;  // The place in ρ′ of the pixel right of the middle.
  int pairs;
};

SM_FN Piece hull_piece(ScannerMetrics m, Hull h, int row) {
  const Span span = hull_span(m, h, row);
  const Piece piece = {(float)row, span_middle(span), row * m.pitch + span.first + span.pairs,
                       span.pairs};
  return piece;
}

// `pairs` pairs of a piece, after its first `skipped`.
SM_FN Piece part_of(Piece whole, int skipped, int pairs) {
  const int shift = 2 * skipped + pairs - whole.pairs;
  const Piece part = {whole.row, whole.middle + (float)shift, whole.right + shift, pairs};
  return part;
}

SM_FN int shared_rows(Hull h, Tile t) {
  const int slots = t.shape.warps * t.shape.slots;
  return h.rows < slots ? h.rows : slots;
}

SM_FN SM_LOCAL float* row_words(Tile t, int i) {
  return t.values + ((i + 1) * slot_words(t.shape) - 4);
}

SM_FN void put_four(SM_LOCAL float* to, float x, float y, float z, float w) {
  to[0] = x;
  to[1] = y;
  to[2] = z;
  to[3] = w;
}

// What all warps need is worked out once: the terms by one warp, and the rows by another, each of
// whose lanes takes one. Those are the last two, which have the fewest slots of the previous group
// to sum.
SM_FN void share_group(ScannerMetrics m, Hull h, SM_GLOBAL const float* group, Tile t) {
  const int lanes = t.shape.lanes;
  if (t.warp == (t.shape.warps > 1 ? t.shape.warps - 2 : 0)) {
    SM_GLOBAL const float* mine = group + t.lane;
    const EventTerms e = make_event_terms(
        m, read_const(mine), read_const(mine + lanes), read_const(mine + 2 * lanes),
        as_bits(read_const(mine + 3 * lanes)), (float)(h.events - 1 - t.lane));
    put_four(t.terms + 4 * t.lane, e.y, e.row, e.col, e.t);
    put_four(t.terms + 4 * (t.lane + lanes), e.z, e.beta2_max, e.q_dy2, e.n_eta2);
    t.terms[8 * lanes + t.lane] = e.c;
    t.terms[9 * lanes + t.lane] = e.n_beta;
  }
  if (t.warp != t.shape.warps - 1) return;
  SM_NO_UNROLL
  for (int i = t.lane; i < shared_rows(h, t); i += lanes) {
    const Piece p = hull_piece(m, h, h.row0 + i);
    put_four(row_words(t, i), p.row, p.middle, as_real(p.right), as_real(p.pairs));
  }
}

SM_FN EventTerms lane_terms(ScannerMetrics m, Tile t) {
  const int lanes = t.shape.lanes;
  const Quad a = shared_quad(t.terms + 4 * t.lane);
  const Quad b = shared_quad(t.terms + 4 * (t.lane + lanes));
  const float c = t.terms[8 * lanes + t.lane];
  const float n_beta = t.terms[9 * lanes + t.lane];
  const EventTerms e = {a.x, a.y, a.z, a.w, b.x, c, b.y, b.z, 0.0f, b.w, 0.0f, n_beta};
  return completed(m, e);
}

SM_FN Piece shared_row(Tile t, int i) {
  const Quad q = shared_quad(row_words(t, i));
  const Piece piece = {q.x, q.y, (int)as_bits(q.z), (int)as_bits(q.w)};
  return piece;
}

// Where a warp goes on: a row of the hull, and the pairs of it that are done.
SM_STRUCT(Cursor) { int row, done; };

SM_FN Piece rest_of_row(ScannerMetrics m, Hull h, Tile t, Cursor c) {
  const Piece whole =
      c.row < shared_rows(h, t) ? shared_row(t, c.row) : hull_piece(m, h, h.row0 + c.row);
  return part_of(whole, c.done, whole.pairs - c.done);
}

// Adds pair `j` of a series to `sum`. `density` and `kept` point to the middle of the piece.
SM_FN float project_pair(Series series, SM_GLOBAL const float* table,
                         SM_GLOBAL const float* density, bool keep, SM_LOCAL float* kept, int words,
                         int j, float sum) {
  const Quad entry = read_quad(table + 4 * j);
  const Pair p = series_pair(series, entry.x, entry.y, entry.z, entry.w);
  if (keep) {
    kept[(-1 - j) * words] = p.left;
    kept[j * words] = p.right;
  }
  return fmadd(p.left, read_const(density - 1 - j), fmadd(p.right, read_const(density + j), sum));
}

// Adds one lane's Σ P·ρ′ over a piece to `sum`. If `keep`, it writes P to the slots on both sides
// of `kept`.
SM_FN float project_series(ScannerMetrics m, EventTerms e, Piece piece, SM_GLOBAL const float* rho,
                           bool keep, SM_LOCAL float* kept, int words, float sum) {
  SM_GLOBAL const float* density = rho + piece.right;
  Series series = make_series(m, e, piece.row, piece.middle);
  series.f0 += log2_native(series.factor);
  SM_GLOBAL const float* table = pair_table(m, rho);
  // The usual rows are unrolled: their steps have constant offsets, and no pointer has to move.
  SM_UNROLL_ALL
  for (int j = 0; j < kTilePairs; ++j) {
    sum = project_pair(series, table, density, keep, kept, words, j, sum);
    if (j + 1 == piece.pairs) return sum;
  }
  SM_NO_UNROLL
  for (int j = kTilePairs; j < piece.pairs; ++j) {
    sum = project_pair(series, table, density, keep, kept, words, j, sum);
  }
  return sum;
}

// The same for any group, from a sum of 0. Bitwise mode keeps P·ρ′, as its sums are counts.
SM_FN float project_piece(ScannerMetrics m, EventTerms e, Hull h, Piece piece,
                          SM_GLOBAL const float* rho, bool keep, SM_LOCAL float* kept, int words) {
  float sum = 0.0f;
  if (!kBitwise && h.series) return project_series(m, e, piece, rho, keep, kept, words, sum);
  SM_GLOBAL const float* density = rho + (piece.right - piece.pairs);
  const Row r = make_row(m, e, piece.row);
  float x = (piece.middle + 0.5f) - (float)piece.pairs - e.col;
  kept -= piece.pairs * words;
  SM_NO_UNROLL
  for (int j = 0; j < piece.pairs; ++j, density += 2, kept += 2 * words) {
    SM_UNROLL_ALL
    for (int side = 0; side < 2; ++side, x += 1.0f) {
      const float p = pixel_value(m, r, beta_at(m, r, x));
      const float term = p * read_const(density + side);
      sum = kBitwise ? sum + term : fmadd(p, read_const(density + side), sum);
      if (keep) kept[side * words] = kBitwise ? term : p;
    }
  }
  return sum;
}

// A warp's slots that are still free, as one lane sees them.
SM_STRUCT(FreeSlots) {
  int pairs;
  SM_LOCAL int* pixels;
  SM_LOCAL float* values;
};

SM_FN FreeSlots all_slots(Tile t) {
  const int pairs = t.shape.slots >> 1;
  const FreeSlots vacant = {pairs, t.pixels + (t.warp * pairs + t.lane),
                            t.values + (t.warp * t.shape.slots * slot_words(t.shape) + t.lane)};
  return vacant;
}

// Gives a piece its slots, and returns their middle.
SM_FN SM_LOCAL float* take_slots(Tile t, Piece piece, FreeSlots* vacant) {
  const int half_words = piece.pairs * slot_words(t.shape);
  if (t.lane < piece.pairs) *vacant->pixels = piece.right - piece.pairs + 2 * t.lane;
  vacant->pairs -= piece.pairs;
  vacant->pixels += piece.pairs;
  vacant->values += 2 * half_words;
  return vacant->values - half_words;
}

// Fills the free slots from `*c` on, and returns the lane's Σ P·ρ′ over what it adds.
SM_FN float fill_slots(ScannerMetrics m, EventTerms e, Hull h, SM_GLOBAL const float* rho, Tile t,
                       FreeSlots vacant, Cursor* c) {
  float sum = 0.0f;
  SM_NO_UNROLL
  while (c->row < h.rows && vacant.pairs > 0) {
    Piece piece = rest_of_row(m, h, t, *c);
    if (piece.pairs <= vacant.pairs) {
      c->row += t.shape.warps;
      c->done = 0;
    } else {
      piece = part_of(piece, 0, vacant.pairs);
      c->done += piece.pairs;
    }
    if (piece.pairs == 0) continue;
    sum += project_piece(m, e, h, piece, rho, true, take_slots(t, piece, &vacant),
                         slot_words(t.shape));
  }
  if (t.lane < vacant.pairs) *vacant.pixels = -2;
  return sum;
}

// Fills the tile for its next pixels.
SM_FN void fill_tile(ScannerMetrics m, EventTerms e, Hull h, SM_GLOBAL const float* rho, Tile t,
                     Cursor* c) {
  fill_slots(m, e, h, rho, t, all_slots(t), c);
}

// First pass. Returns where the warp's next refill starts.
SM_FN Cursor first_pass(ScannerMetrics m, EventTerms e, Hull h, SM_GLOBAL const float* rho,
                        Tile t) {
  Cursor next = {t.warp, 0};
  FreeSlots vacant = all_slots(t);
  float part = 0.0f;
  // Nearly every row has a series and fits whole, which takes fewer tests than fill_slots() has.
  const int usual_rows = !kBitwise && h.series ? shared_rows(h, t) : 0;
  SM_NO_UNROLL
  for (; next.row < usual_rows; next.row += t.shape.warps) {
    const Piece piece = shared_row(t, next.row);
    if ((unsigned int)(piece.pairs - 1) >= (unsigned int)vacant.pairs) break;
    part = project_series(m, e, piece, rho, true, take_slots(t, piece, &vacant),
                          slot_words(t.shape), part);
  }
  part += fill_slots(m, e, h, rho, t, vacant, &next);

  int refills = 0;
  int slots = 0;
  SM_NO_UNROLL
  for (Cursor c = next; c.row < h.rows; c.row += t.shape.warps, c.done = 0) {
    const Piece rest = rest_of_row(m, h, t, c);
    SM_NO_UNROLL
    for (slots -= 2 * rest.pairs; slots < 0; slots += t.shape.slots) ++refills;
    if (!kBitwise && rest.pairs > 0)
      part += project_piece(m, e, h, rest, rho, false, vacant.values, 0);
  }
  // Bitwise mode fixes the order of D's terms, so one warp adds them all, row by row.
  if (kBitwise) {
    part = 0.0f;
    SM_NO_UNROLL
    for (Cursor c = {0, 0}; t.warp == 0 && c.row < h.rows; ++c.row) {
      part += project_piece(m, e, h, rest_of_row(m, h, t, c), rho, false, vacant.values, 0);
    }
  }
  t.parts[t.warp * t.shape.lanes + t.lane] = part;
  if (t.lane == 0) t.refills[t.warp] = refills;
  return next;
}

// The first warp joins the warps' results. Returns the lane's D there, and 0 in the other warps.
SM_FN float share_weights(Tile t) {
  if (t.warp != 0) return 0.0f;
  float d = 0.0f;
  int refills = 0;
  SM_NO_UNROLL
  for (int warp = 0; warp < t.shape.warps; ++warp) {
    d += t.parts[warp * t.shape.lanes + t.lane];
    refills = t.refills[warp] > refills ? t.refills[warp] : refills;
  }
  t.parts[t.lane] = event_weight(d);
  if (t.lane == 0) t.refills[t.shape.warps] = refills;
  return d;
}

SM_FN int refills_needed(Tile t) { return t.refills[t.shape.warps]; }

// A slot's place in ρ′. It is negative for an empty one.
SM_FN int pixel_of(Tile t, int slot) { return t.pixels[slot >> 1] + (slot & 1); }

// Its place in the totals. An unsigned index makes a cheaper address.
SM_FN unsigned int word_of(Tile t, int slot) {
  return (unsigned int)(kCounters + pixel_of(t, slot));
}

// Second pass: a slot's term of the totals, summed over the lanes. It is 0 for an empty slot.
SM_FN U64 sum_slot(ScannerMetrics m, SM_GLOBAL const float* rho, Tile t, int slot) {
  if (pixel_of(t, slot) < 0) return 0;
  SM_LOCAL const float* values = t.values + slot * slot_words(t.shape);
  SM_LOCAL const float* weights = t.parts;
  U64 count = 0;
  float sum = 0.0f;
  if (kBitwise || t.shape.lanes % 4 != 0) {
    for (int lane = 0; lane < t.shape.lanes; ++lane) {
      if (kBitwise) count += round_to_bits(values[lane] * weights[lane]);
      sum = fmadd(values[lane], weights[lane], sum);
    }
  } else {
    for (int lane = 0; lane < t.shape.lanes; lane += 4) {
      const Quad p = shared_quad(values + lane);
      const Quad w = shared_quad(weights + lane);
      sum = fmadd(p.w, w.w, fmadd(p.z, w.z, fmadd(p.y, w.y, fmadd(p.x, w.x, sum))));
    }
  }
  return kBitwise ? count : to_total(m, sum * read_const(rho + pixel_of(t, slot)));
}
