// Events and totals, where a thread holds plain floats. Included inside a scalar dialect: see
// README.md.

SM_FN EventTerms event_terms(ScannerMetrics m, PackedEvent e) {
  return make_event_terms(m, e.t, e.y, e.z, e.anchor, 0.0f);
}

SM_FN float column_beta(ScannerMetrics m, EventTerms e, Row r, int col) {
  return beta_at(m, r, (float)col - e.col);
}

SM_FN bool is_inside(Row r, float beta) { return slack_at(r, beta) >= 0.0f; }

// A share of an event, which has event_weight() in it, as a term of the integer totals.
SM_FN U64 to_total(ScannerMetrics m, float share) {
  return kBitwise ? (U64)round_to_bits(share) : (U64)fmadd(share, m.unit, 0.5f);
}

SM_FN PackedEvent read_event(SM_GLOBAL const float* events, int j) {
  const Quad words = read_quad(events + 4 * j);
  const PackedEvent event = {words.x, words.y, words.z, as_bits(words.w)};
  return event;
}

// Adds one word of all copies of the totals to the first copy, which alone is downloaded.
SM_FN void fold_word(SM_GLOBAL U64* totals, int copies, int stride, int word) {
  if (word >= stride) return;
  U64 sum = 0;
  for (int copy = 0; copy < copies; ++copy) sum += totals[copy * stride + word];
  totals[word] = sum;
}

// A block sums its threads' two counters in shared memory, so that only two atomics reach the
// totals. Each of the first `threads` calls this, and after a barrier, sum_counter() gives each
// counter.
SM_FN void put_counters(SM_LOCAL float* memory, int thread, int threads, U64 used, U64 logs) {
  if (thread >= threads) return;
  ((SM_LOCAL U64*)memory)[2 * thread + kTallyUsed] = used;
  ((SM_LOCAL U64*)memory)[2 * thread + kTallyLog] = logs;
}

// The block's term of the totals' word `counter`.
SM_FN U64 sum_counter(SM_LOCAL const float* memory, int counter, int threads) {
  U64 sum = 0;
  SM_NO_UNROLL
  for (int thread = 0; thread < threads; ++thread)
    sum += ((SM_LOCAL const U64*)memory)[2 * thread + counter];
  return sum;
}
