// The tuned schedule on a CPU: each vector lane takes one event of a sorted group, and all lanes
// visit the same pixels. ρ′ is then a broadcast, and every lane sums into its own copy of the
// pixel, so nothing is gathered or scattered. It replaces this loop:
//
//   for each event of the batch:
//     D = Σ_pixels P(event, pixel)·ρ′(pixel)
//     for each pixel: window(pixel) += P(event, pixel)/D
//   for each pixel of the window: totals(pixel) += ρ′(pixel)·window(pixel)
//
// A group is a stack of two vectors of events. The two share all scalar work and branches, and one
// computes while the other waits for a result.
//
// The first pass is bound by arithmetic, and the second by loads and stores. So they are
// interleaved: a group's second pass waits as the *backlog*, and runs row by row during the next
// group's first. Both groups use one array of P, and a row of the old group leaves it just before
// the new one needs the place:
//
//   values   | new row 0 | new row 1 | free | old row 3 | old row 4 | old row 5 |
//                                    ^      ^
//            the first pass writes here     the second pass reads here, and adds P/D to the window
//
//   window   one vector per pixel of the batch's box, summed over its lanes when the batch ends
//
// Included inside a vector dialect: see common/kernel/README.md.

#define SM_EACH_VECTOR(k) SM_UNROLL for (int k = 0; k < kStack; ++k)

// One thread's memory.
SM_STRUCT(Scratch) {
  SM_GLOBAL Real* window;    // The batch's sums, per pixel and lane. Zero between batches.
  SM_GLOBAL Real* values;    // P per pixel of the hull, kept from the first pass for the second.
  SM_GLOBAL Real* factors;   // Per row: Series.factor, which P by the series is stored without.
  SM_GLOBAL int* starts;     // Per row: the span's first pixel in ρ′.
  SM_GLOBAL int* places;     // Per row: the span's first pixel in the window.
  SM_GLOBAL int* pairs;      // Per row: the span's length in pairs of pixels.
  SM_GLOBAL int* sure;       // Per row: the pairs that are inside every ellipse, and need no test.
  SM_GLOBAL float* middles;  // Per row: the span's middle column.
  // Per row of the backlog: its factor over D, its place and its length.
  SM_GLOBAL Real* backlog_weights;
  SM_GLOBAL int* backlog_places;
  SM_GLOBAL int* backlog_pairs;
};

// The rows of the previous group whose second pass is still to do.
SM_STRUCT(Backlog) {
  int row, rows;
  SM_GLOBAL Real* values;  // Where the P of `row` start.
};

SM_FN Scratch make_scratch(SM_GLOBAL float* memory, int pixels, int rows) {
  Scratch s;
  s.window = (SM_GLOBAL Real*)memory;
  s.values = s.window + pixels;
  s.factors = s.values + kStack * pixels;
  s.backlog_weights = s.factors + kStack * rows;
  s.starts = (SM_GLOBAL int*)(s.backlog_weights + kStack * rows);
  s.places = s.starts + rows;
  s.pairs = s.places + rows;
  s.sure = s.pairs + rows;
  s.backlog_places = s.sure + rows;
  s.backlog_pairs = s.backlog_places + rows;
  s.middles = (SM_GLOBAL float*)(s.backlog_pairs + rows);
  return s;
}

// The spans are a loop of their own, which vectorises over the rows, up to whole vectors.
SM_FN void store_spans(ScannerMetrics m, Hull h, Batch b, Scratch s) {
  const int padded_rows = (h.rows + kLanes - 1) / kLanes * kLanes;
  SM_VECTORISE
  for (int i = 0; i < padded_rows; ++i) {
    Span span = hull_span(m, h, h.row0 + i);
    s.starts[i] = (h.row0 + i) * m.pitch + span.first;
    s.places[i] = (h.row0 + i - b.row0) * b.cols + (span.first - b.col0);
    s.pairs[i] = span.pairs;
    s.middles[i] = span_middle(span);
    // An idle lane has no pixel inside.
    const int most = h.events == kStack * kLanes ? span.pairs : 0;
    const int sure = kBitwise ? 0 : sure_pairs(m, h, h.row0 + i, span_middle(span));
    s.sure[i] = sure < most ? sure : most;
  }
}

// First pass over row `i` of a hull, pixel by pixel: sums its terms. Bitwise mode keeps P·ρ′
// and not P, as its sums are counts. Its D has the same bits in any group, because the order is
// fixed and a pixel outside the ellipse adds exactly 0.
SM_FN void forward_row(ScannerMetrics m, const EventTerms* e, Hull h, int i,
                       SM_GLOBAL const float* rho, Scratch s, SM_GLOBAL Real* values, Real* sum) {
  const int count = 2 * s.pairs[i];
  SM_GLOBAL const float* rho_span = rho + s.starts[i];
  Row r[kStack];
  Real x[kStack];
  SM_EACH_VECTOR(k) {
    sum[k] = splat(0.0f);
    r[k] = make_row(m, e[k], splat((float)(h.row0 + i)));
    x[k] = splat(s.middles[i] - 0.5f * (float)(count - 1)) - e[k].col;
  }
  for (int j = 0; j < count; ++j, values += kStack) {
    Real density = splat(rho_span[j]);
    // This is pixel_value(), taken apart so that its one branch does not separate the vectors.
    Real beta[kStack];
    Factors f[kStack];
    SM_EACH_VECTOR(k) {
      beta[k] = beta_at(m, r[k], x[k]);
      f[k] = pixel_factors(m, r[k], beta[k]);
    }
    if (__builtin_expect(m.chain, 1)) {
      SM_EACH_VECTOR(k) f[k].x = exp_chain(f[k].x);
    } else {
      SM_EACH_VECTOR(k) f[k].x = exp2_polynomial(f[k].x);
    }
    SM_EACH_VECTOR(k) {
      Real p = keep_if_ge(slack_at(r[k], beta[k]), splat(0.0f), f[k].x * f[k].root);
      Real term = p * density;
      values[k] = kBitwise ? term : p;
      sum[k] = kBitwise ? sum[k] + term : fmadd(p, density, sum[k]);
      x[k] = x[k] + splat(1.0f);
    }
  }
}

// Second pass over a row.
SM_FN void backward_row(SM_GLOBAL const Real* values, long pairs, const Real* weight,
                        SM_GLOBAL Real* sums) {
  SM_GLOBAL Wide* counts = (SM_GLOBAL Wide*)sums;
  for (long j = 0; j < pairs; ++j) {
    SM_UNROLL
    for (int side = 0; side < 2; ++side) {
      const long i = 2 * j + side;
      if (kBitwise) {
        Bits count = splat_bits(0);
        SM_EACH_VECTOR(k) count = count + round_to_bits(values[kStack * i + k] * weight[k]);
        counts[i] = add_wide(counts[i], count);
      } else {
        Real term = values[kStack * i] * weight[0];
        SM_EACH_VECTOR(k) if (k > 0) term = fmadd(values[kStack * i + k], weight[k], term);
        sums[i] = sums[i] + term;
      }
    }
  }
}

// Second pass over the next row of a backlog.
SM_FN void work_off_row(Scratch s, Backlog* backlog) {
  const int i = backlog->row++;
  const long pairs = s.backlog_pairs[i];
  Real weight[kStack];
  SM_EACH_VECTOR(k) weight[k] = s.backlog_weights[kStack * i + k];
  backward_row(backlog->values, pairs, weight, s.window + s.backlog_places[i]);
  backlog->values += 2 * kStack * pairs;
}

// Keeps the values of pair `j` of a row, and adds its terms to `sum`. `rho` and `values` point to
// the middle of the row.
SM_FN void keep_pair(const Pair* p, long j, SM_GLOBAL const float* rho, SM_GLOBAL Real* values,
                     Real* sum) {
  Real rho_left = splat(rho[-1 - j]);
  Real rho_right = splat(rho[j]);
  SM_EACH_VECTOR(k) {
    values[kStack * (-1 - j) + k] = p[k].left;
    values[kStack * j + k] = p[k].right;
    sum[k] = fmadd(p[k].left, rho_left, fmadd(p[k].right, rho_right, sum[k]));
  }
}

// First pass over a group by the series, from the middle of each row outwards.
SM_FN void forward_series(ScannerMetrics m, const EventTerms* e, Hull h, SM_GLOBAL const float* rho,
                          Scratch s, Backlog* backlog, Real* d) {
  SM_GLOBAL const float* table = pair_table(m, rho);
  SM_GLOBAL Real* values = s.values;
  Real row = splat((float)h.row0);
  for (int i = 0; i < h.rows; ++i, row = row + splat(1.0f)) {
    const long pairs = s.pairs[i];
    if (pairs == 0) continue;
    Series series[kStack];
    Real sum[kStack];
    SM_EACH_VECTOR(k) {
      series[k] = make_series(m, e[k], row, splat(s.middles[i]));
      s.factors[kStack * i + k] = series[k].factor;
      sum[k] = splat(0.0f);
    }
    SM_GLOBAL const float* rho_middle = rho + s.starts[i] + pairs;
    SM_GLOBAL Real* middle = values + kStack * pairs;
    values = middle + kStack * pairs;
    while (backlog->row < backlog->rows && backlog->values < values) work_off_row(s, backlog);
    const long sure = s.sure[i];
    Pair p[kStack];
    for (long j = 0; j < sure; ++j) {
      SM_EACH_VECTOR(k) p[k] = uncut_pair(series[k], table[4 * j], table[4 * j + 1]);
      keep_pair(p, j, rho_middle, middle, sum);
    }
    for (long j = sure; j < pairs; ++j) {
      SM_GLOBAL const float* entry = table + 4 * j;
      SM_EACH_VECTOR(k) p[k] = series_pair(series[k], entry[0], entry[1], entry[2], entry[3]);
      keep_pair(p, j, rho_middle, middle, sum);
    }
    SM_EACH_VECTOR(k) d[k] = fmadd(sum[k], s.factors[kStack * i + k], d[k]);
  }
}

// Moves `count` pixels of a window, from `pixel` on, to the integer totals. Float sums end here
// after one term per group of the batch. ρ′ comes in only now, once per pixel and not per event.
SM_FN void flush_row(ScannerMetrics m, SM_GLOBAL Real* sums, int count, int pixel,
                     SM_GLOBAL const float* rho, SM_GLOBAL U64* totals, bool shared) {
  SM_GLOBAL Wide* counts = (SM_GLOBAL Wide*)sums;
  for (int i = 0; i < count; ++i) {
    U64 total = 0;
    if (kBitwise) {
      total = sum_wide(counts[i]);
      counts[i] = zero_wide();
    } else {
      total = (U64)(I64)(sum_lanes(sums[i]) * rho[pixel + i] * m.unit);
      sums[i] = splat(0.0f);
    }
    add_total(totals + kCounters + pixel + i, total, shared);
  }
}

// The first pass over a group, which adds to `d`. Its second pass becomes the backlog. A group that
// is too large for a window (`b.rows` is 0) keeps one row at a time, and so evaluates P twice.
SM_FN void project_group(ScannerMetrics m, const EventTerms* e, Hull h, Batch b,
                         SM_GLOBAL const float* rho, Scratch s, Backlog* backlog,
                         SM_GLOBAL U64* totals, bool shared, Real* d) {
  const bool large = b.rows == 0;
  const bool by_series = !kBitwise && !large && h.series;
  if (by_series) forward_series(m, e, h, rho, s, backlog, d);
  while (backlog->row < backlog->rows) work_off_row(s, backlog);
  Real weight[kStack];
  for (int pass = 0; pass <= large; ++pass) {
    SM_GLOBAL Real* values = s.values;
    for (int i = 0; i < h.rows && !by_series; ++i) {
      Real sum[kStack];
      forward_row(m, e, h, i, rho, s, values, sum);
      if (!large) values += 2 * kStack * s.pairs[i];
      if (pass == 0) {
        SM_EACH_VECTOR(k) d[k] = d[k] + sum[k];
      } else {
        backward_row(values, s.pairs[i], weight, s.window);
        flush_row(m, s.window, 2 * s.pairs[i], s.starts[i], rho, totals, shared);
      }
    }
    SM_EACH_VECTOR(k) weight[k] = event_weight(d[k]);
  }
  if (large) return;
  for (int i = 0; i < h.rows; ++i) {
    SM_EACH_VECTOR(k) {
      const int at = kStack * i + k;
      s.backlog_weights[at] = by_series ? weight[k] * s.factors[at] : weight[k];
    }
    s.backlog_places[i] = s.places[i];
    s.backlog_pairs[i] = s.pairs[i];
  }
  backlog->row = 0;
  backlog->rows = h.rows;
  backlog->values = s.values;
}

// Adds one batch to `totals`, atomically if other threads add to them too (`shared`).
SM_FN void project_batch(ScannerMetrics m, Batch b, SM_GLOBAL const float* groups,
                         SM_GLOBAL const Hull* hulls, SM_GLOBAL const float* rho, Scratch s,
                         SM_GLOBAL U64* totals, bool shared) {
  const int width = kStack * kLanes;
  Wide used = zero_wide();
  Wide logs = zero_wide();
  Backlog backlog = {0, 0, s.values};
  const U64 end = (U64)b.first + b.groups;
  for (U64 g = b.first; g < end; ++g) {
    if (g + 1 < end) {
      SM_UNROLL
      for (int i = 0; i < 4 * width; i += 16) SM_PREFETCH(groups + (g + 1) * 4 * width + i);
      SM_PREFETCH(&hulls[g + 1].t_slack);
    }
    Hull h = hulls[g];
    EventTerms e[kStack];
    Real d[kStack];
    SM_EACH_VECTOR(k) {
      SM_GLOBAL const float* t = groups + g * 4 * width + k * kLanes;
      e[k] = make_event_terms(m, load(t), load(t + width), load(t + 2 * width),
                              as_bits(load(t + 3 * width)),
                              splat((float)(h.events - 1 - k * kLanes)) - lane_numbers());
      d[k] = splat(0.0f);
    }
    store_spans(m, h, b, s);
    project_group(m, e, h, b, rho, s, &backlog, totals, shared, d);
    SM_EACH_VECTOR(k) {
      used = add_wide(used, denominator_used(d[k]));
      logs = add_wide(logs, denominator_log(e[k], d[k]));
    }
  }
  while (backlog.row < backlog.rows) work_off_row(s, &backlog);
  // Windows have an odd width, so that their rows spread over the cache's sets. The column added
  // for that may lie outside the image.
  const int cols = b.col0 + b.cols <= m.pitch ? b.cols : m.pitch - b.col0;
  for (int i = 0; i < b.rows; ++i) {
    flush_row(m, s.window + i * b.cols, cols, (b.row0 + i) * m.pitch + b.col0, rho, totals, shared);
  }
  add_total(totals + kTallyUsed, sum_wide(used), shared);
  add_total(totals + kTallyLog, sum_wide(logs), shared);
}

#undef SM_EACH_VECTOR
