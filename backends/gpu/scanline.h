// The scanline schedule: 32 lanes take one event, and each lane takes one row of its ellipse. It is
// to a GPU what `simd-warp` is to a CPU. A row's terms are computed once, only the columns around
// the ellipse's axis are visited, and a block adds to its own image. There is no sort and no
// series, and events share nothing. It replaces this loop:
//
//   for each row of the ellipse, and each column near its axis:
//     term(pixel) = P(event, pixel)·ρ′(pixel), or 0 outside the ellipse
//   D = Σ term(pixel)
//   for each of those pixels:   sum(pixel) += term(pixel)/D
//
// A lane keeps a *segment* of kScanColumns terms in registers. The paper's ellipses have up to 31
// rows of 11 pixels, so each lane has one segment. A taller ellipse has several *bands* of rows,
// and a wider one several segments in a row. Then all but a lane's last segment are evaluated
// twice.
//
// If the image fits, a block holds it in shared memory: the rows of ρ′, and then as many rows of
// sums. Each 32 rows are stored column by column, so a lane's bank depends on its row alone, and no
// angle causes a bank conflict. The sums are 32-bit integers, whose atomics are native. Without
// that copy, the lanes read ρ′ from global memory, and add to the totals.
//
// Included inside a scalar dialect: see common/kernel/README.md.

// A block's view of the images.
SM_STRUCT(Scan) {
  ScanShape shape;
  SM_LOCAL float* shared;
  SM_GLOBAL const float* rho;
  SM_GLOBAL U64* totals;
};

SM_STRUCT(Segment) {
  int row, col;  // Of its first pixel.
  float terms[kScanColumns];
};

// The place in shared memory of a pixel of ρ′. Its sum is `shape.rows` rows further down.
SM_FN int shared_place(ScanShape shape, int row, int col) {
  return (row >> 5) * shape.band_skip + row + 32 * col;
}

SM_FN SM_LOCAL unsigned int* shared_sum(Scan s, int row, int col) {
  return (SM_LOCAL unsigned int*)s.shared + shared_place(s.shape, s.shape.rows + row, col);
}

SM_FN void add_sum_to_totals(ScannerMetrics m, Scan s, int row, int col, unsigned int sum) {
  const U64 unit = (U64)(m.unit * (1.0f / (1 << kScanUnitBits)));
  if (sum != 0) add_total(s.totals + (kCounters + row * m.pitch + col), sum * unit, true);
}

// Step 1, for the whole block: its copy of ρ′, padded with zeros, and empty sums.
SM_FN void open_scan(ScannerMetrics m, Scan s, int thread, int threads) {
  for (int i = thread; s.shape.in_shared && i < s.shape.rows * s.shape.cols; i += threads) {
    const int row = i % s.shape.rows, col = i / s.shape.rows;
    const bool in_image = row < m.rows && col < m.cols;
    s.shared[shared_place(s.shape, row, col)] =
        in_image ? read_const(s.rho + (row * m.pitch + col)) : 0.0f;
    *shared_sum(s, row, col) = 0;
  }
}

SM_FN float reciprocal_fast(float x) {
  const float root = rsqrt_fast(x);
  return root * root;
}

// The first of `count` whole numbers in [0, size) that cover `reach` on both sides of `middle`.
// Adding 2^23 rounds a float to a whole number, and leaves that in its low bits.
SM_FN float rounded_start(float middle, float reach, int count, int size) {
  const float start = middle - (reach + (SM_SCAN_MARGIN - 0.5f));
  return fminf(fmaxf(start, 0.0f), (float)(size - count)) + 0x1p23f;
}

// Fills `segment` with segment `part` of the ellipse's row `line`, and returns the sum of its
// terms.
SM_FN float evaluate_segment(ScannerMetrics m, Scan s, EventTerms e, int line, int part,
                             Segment* segment) {
  const ScanShape shape = s.shape;
  const float row =
      rounded_start(e.row - e.y, m.half_height, shape.bands * shape.lanes, shape.rows) +
      (float)line;
  // Below the image ρ′ counts as 0, but P might be no number.
  const Row r = make_row(m, e, fminf(row - 0x1p23f, (float)(m.rows - 1)));
  float col = rounded_start(fmadd(r.axis, shape.per_step, e.col), m.half_width,
                            shape.parts * kScanColumns, shape.cols);
  if (part > 0) col += (float)(part * kScanColumns);
  segment->row = (int)(as_bits(row) & 0xFFFFU);
  segment->col = (int)(as_bits(col) & 0xFFFFU);

  m.offset = -0.0f;  // A GPU's exponential has none, and the compiler drops an addition of -0.
  const float first_beta = beta_at(m, r, (col - 0x1p23f) - e.col);
  const int place = shape.in_shared ? shared_place(shape, segment->row, segment->col)
                                    : segment->row * m.pitch + segment->col;
  const int columns = segment->row < m.rows ? m.cols - segment->col : 0;
  float sum = -0.0f;
  SM_UNROLL_ALL
  for (int k = 0; k < kScanColumns; ++k) {
    const float beta = k == 0 ? first_beta : fmadd((float)k, m.step, first_beta);
    const float rho = shape.in_shared ? s.shared[place + 32 * k]
                      : k < columns   ? read_const(s.rho + place + k)
                                      : 0.0f;
    const float term = pixel_inside(m, r, beta) * rho;
    segment->terms[k] = is_inside(r, beta) ? term : 0.0f;
    sum += segment->terms[k];
  }
  return sum;
}

// Step 2, for each event: the lane's part of D. `last` keeps its last segment.
SM_FN float scan_first_pass(ScannerMetrics m, Scan s, EventTerms e, int lane, Segment* last) {
  float d = -0.0f;
  int band = 0;
  do {
    float row_sum = -0.0f;  // One float sum over a large ellipse would miss the tolerance.
    int part = 0;
    do {
      row_sum += evaluate_segment(m, s, e, band * s.shape.lanes + lane, part, last);
    } while (++part < s.shape.parts);
    d += row_sum;
  } while (++band < s.shape.bands);
  return d;
}

SM_FN void add_segment(ScannerMetrics m, Scan s, const Segment* segment, float weight) {
  if (!s.shape.in_shared) {
    SM_GLOBAL U64* totals = s.totals + (kCounters + segment->row * m.pitch + segment->col);
    SM_UNROLL_ALL
    for (int k = 0; k < kScanColumns; ++k)
      add_total(totals + k, to_total(m, segment->terms[k] * weight), true);
    return;
  }
  SM_LOCAL unsigned int* sums = shared_sum(s, segment->row, segment->col);
  weight *= (float)(1 << kScanUnitBits);
  unsigned int before = 0;
  SM_UNROLL_ALL
  for (int k = 0; k < kScanColumns; ++k)
    before |= fetch_add_shared(sums + 32 * k, round_to_bits(segment->terms[k] * weight));
  // A sum that is half full moves to the totals. Each warp adds at most one event before it sees
  // that, and the other half has room for 32 events. So no sum overflows.
  if (before >> 31 == 0) return;
  SM_NO_UNROLL
  for (int k = 0; k < kScanColumns; ++k)
    add_sum_to_totals(m, s, segment->row, segment->col + k, take_shared(sums + 32 * k));
}

// Step 3, once the lanes have summed D: adds the lane's shares of the event. A D of 0 adds nothing.
SM_FN void scan_second_pass(ScannerMetrics m, Scan s, EventTerms e, int lane, float d,
                            Segment* segment) {
  const float weight = if_used(d, reciprocal_fast(d));
  int band = s.shape.bands - 1, part = s.shape.parts - 1;
  while (true) {
    add_segment(m, s, segment, weight);
    if (--part < 0) part = s.shape.parts - 1, --band;
    if (band < 0) return;
    evaluate_segment(m, s, e, band * s.shape.lanes + lane, part, segment);
  }
}

// Step 4, for the whole block: its sums move to the totals.
SM_FN void close_scan(ScannerMetrics m, Scan s, int thread, int threads) {
  for (int i = thread; s.shape.in_shared && i < m.rows * m.cols; i += threads) {
    const int row = i / m.cols, col = i % m.cols;
    add_sum_to_totals(m, s, row, col, *shared_sum(s, row, col));
  }
}

// For an API without shuffles: the sum of the words of the lanes among which `thread` is.
SM_FN float sum_of_lanes(SM_LOCAL const float* words, int thread) {
  float sum = 0.0f;
  SM_UNROLL_ALL
  for (int i = 0; i < kScanLanes; i += 4) {
    const Quad q = shared_quad(words + (thread & -kScanLanes) + i);
    sum += (q.x + q.y) + (q.z + q.w);
  }
  return sum;
}

// The terms of event `j`. Beyond the last of `items`, lanes repeat that one, to stay in step.
SM_FN EventTerms scan_event(ScannerMetrics m, SM_GLOBAL const float* events, int j, int items) {
  const PackedEvent e = read_event(events, j < items - 1 ? j : items - 1);
  const float s2 = fmadd(e.t, e.t, 1.0f);
  return terms_at_angle(m, e.t, s2, reciprocal_fast(s2), e.y, e.z, e.anchor, 0.0f);
}

// `shape`, with what a kernel was compiled for as constants: its `lanes`, and a ScanVariant.
SM_FN ScanShape compiled_shape(ScanShape shape, int lanes, int variant) {
  shape.lanes = lanes;
  shape.in_shared = variant != kScanInGlobal;
  if (variant == kScanOneSegment) shape.bands = shape.parts = 1;
  return shape;
}
