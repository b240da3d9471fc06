// The paper's warp schedule on a CPU. One vector plays the warp: its lanes share the pixels of one
// event, and each evaluates the formula for P. There is no sort and no series, and events share
// nothing. Included inside a vector dialect: see common/kernel/README.md.
//
//   for each event:
//     for each pixel i of its ellipse:  D += P(i)·ρ′(i)
//     for each pixel i of its ellipse:  sum[i] += P(i) / D
//
// A row of an ellipse has about ten pixels, too few for a wide vector. So a vector covers a *patch*
// of four rows, and the images are stored in *bands* of four rows, column by column:
//
//   0  4  8 12 16 20 ...      With 16 lanes, a patch has four columns. One unaligned load
//   1  5  9 13 17 21 ...      fetches it, from any column.
//   2  6 10 14 18 22 ...
//   3  7 11 15 19 23 ...

static constexpr int kBand = band_height(kLanes);
static constexpr int kPatchCols = kLanes / kBand;

/// Consecutive events, one per lane. Only the terms of an event as a whole are computed so, which
/// each thread of a GPU's warp computes for itself.
struct EventBlock {
  EventTerms terms;
  Bits first_band;
  Bits bands;
};

template <class T, class Vector>
SM_FN T lane_of(const Vector& x, int lane) {
  T value;
  std::memcpy(&value, reinterpret_cast<const char*>(&x) + sizeof value * lane, sizeof value);
  return value;
}

SM_FN Real splat_lane(const Real& x, int lane) { return splat(lane_of<float>(x, lane)); }

/// `x` + 0.5, rounded to a whole number in [0, size]. That is the first number that is at least x,
/// or the one after the last that is at most x. `margin` decides ties, and covers rounding errors.
SM_FN Real boundary(const Real& x, float margin, int size) {
  return minimum(maximum(x + splat(0.5f + margin), splat(0.0f)), splat(static_cast<float>(size)));
}

/// How many groups of `Size` hold `count` items.
template <unsigned int Size>
SM_FN Bits groups_for(const Bits& count) {
  return shift_right(count + splat_bits(Size - 1), std::countr_zero(Size));
}

/// The ellipse's left edge within a band if `side` is -1, and its right edge if it is 1. An ellipse
/// is convex, so it reaches furthest in the row that is nearest to its `tip` on that side.
SM_FN Real band_edge(const ScannerMetrics m, const EventTerms& e, const Real& top, const Real& tip,
                     float side) {
  const Row r = make_row(m, e, minimum(maximum(tip, top), top + splat(kBand - 1)));
  const Real reach2 = maximum(r.beta2_max, splat(0.0f)) + splat(1e-5f * m.beta2_max);
  const Real beta = fmadd(splat(side) * reach2, inverse_root(reach2), r.axis);
  return boundary(fmadd(beta, splat(1 / m.step), e.col), 0.004f * side, m.cols);
}

/// Fills in `block`, and each band's first column and number of patchs in `spans`. The patchs only
/// have to enclose the ellipse: each pixel is tested later.
SM_FN void find_spans(const ScannerMetrics m, const PackedEvent* events, EventBlock& block,
                      float* spans) {
  alignas(64) float t[kLanes], y[kLanes], z[kLanes], anchor[kLanes];
  for (int j = 0; j < kLanes; ++j) {
    t[j] = events[j].t, y[j] = events[j].y, z[j] = events[j].z;
    anchor[j] = std::bit_cast<float>(events[j].anchor);
  }
  EventTerms e = make_event_terms(m, load(t), load(y), load(z), as_bits(load(anchor)), splat(0.0f));
  block.terms = e;

  const Real height = e.c * inverse_root(e.c) * splat(1.0001f * m.half_height);
  const Bits first_row = round_to_bits(boundary(e.row - e.y - height, -0.004f, m.rows));
  const Bits end_row = round_to_bits(boundary(e.row - e.y + height, 0.004f, m.rows));
  block.first_band = shift_right(first_row, std::countr_zero(0U + kBand));
  block.bands = groups_for<kBand>(end_row) - block.first_band;
  int most_bands = 0;
  for (int j = 0; j < kLanes; ++j) most_bands = std::max(most_bands, lane_of<int>(block.bands, j));

  // From here on, rows count from the event's own, for precision.
  Real top = fmsub(bits_to_real(block.first_band), splat(kBand), e.row);
  e.row = splat(0.0f);
  // The ellipse's right tip is so many rows above its centre, and its left tip as many below.
  const Real lean = load(t) * e.c * splat(m.half_height * m.half_height);
  const Real rise = lean * inverse_root(fmadd(lean, load(t), splat(m.half_width * m.half_width)));
  for (int band = 0; band < most_bands; ++band, spans += 2 * kLanes) {
    const Real left = band_edge(m, e, top, rise - e.y, -1);
    const Real right = maximum(band_edge(m, e, top, splat(0.0f) - rise - e.y, 1), left);
    const Bits begin = round_to_bits(left);
    store(as_real(begin), spans);
    store(as_real(groups_for<kPatchCols>(round_to_bits(right) - begin)), spans + kLanes);
    top = top + splat(kBand);
  }
}

/// Computes the terms of the rows of the event in `lane`, with one lane per row. Row::beta2_max
/// includes the offset of the exponential's argument, which saves an addition per pixel.
SM_FN void find_rows(const ScannerMetrics m, const EventBlock& block, int lane, float* terms) {
  const EventTerms& all = block.terms;
  const EventTerms e = {
      splat_lane(all.y, lane),       splat_lane(all.row, lane),   splat_lane(all.col, lane),
      splat_lane(all.t, lane),       splat_lane(all.z, lane),     splat_lane(all.c, lane),
      splat(m.beta2_max + m.offset), splat_lane(all.q_dy2, lane), splat_lane(all.m_dy, lane),
      splat_lane(all.n_eta2, lane),  splat_lane(all.n_dy, lane),  splat_lane(all.n_beta, lane)};
  Real row =
      lane_numbers() + splat(static_cast<float>(lane_of<int>(block.first_band, lane) * kBand));
  for (int i = lane_of<int>(block.bands, lane) * kBand; i > 0;
       i -= kLanes, terms += kRowTerms * kLanes) {
    // The last band may reach beyond the image, where ρ′ is 0 but P may be no number.
    const Row r = make_row(m, e, minimum(row, splat(static_cast<float>(m.rows - 1))));
    store(r.eta, terms);
    store(r.axis, terms + kLanes);
    store(r.beta2_max, terms + 2 * kLanes);
    store(r.m0, terms + 3 * kLanes);
    store(r.n0, terms + 4 * kLanes);
    store(r.n1, terms + 5 * kLanes);
    row = row + splat(kLanes);
  }
}

/// The terms of one band's rows, repeated for each column of a patch.
SM_FN Row load_band(const float* terms) {
  return {load_repeated_quad(terms),
          splat(0.0f),
          load_repeated_quad(terms + kLanes),
          load_repeated_quad(terms + 2 * kLanes),
          load_repeated_quad(terms + 3 * kLanes),
          load_repeated_quad(terms + 4 * kLanes),
          load_repeated_quad(terms + 5 * kLanes)};
}

/// Lists the patchs of the event in `lane`, and returns their number. How many a band needs cannot
/// be predicted, so kColsAhead columns are always listed, and the next band overwrites the excess.
SM_FN int list_patchs(const WarpTask& task, const EventBlock& block, int lane, Patch* patchs) {
  constexpr int kAhead = kColsAhead / kPatchCols;
  constexpr auto kNextColumn = std::bit_cast<U64>(Patch{0, kBand, kBand});
  const int origin = task.metrics->cols - static_cast<int>(lane_of<float>(block.terms.col, lane));
  const auto event = std::bit_cast<U64>(
      Patch{0, static_cast<std::uint16_t>(origin * kBand),
            static_cast<std::uint32_t>(lane_of<int>(block.first_band, lane) * task.pitch)});
  static constexpr auto kSteps = [] {
    std::array<U64, kAhead> steps{};
    for (int k = 0; k < kAhead; ++k) steps[k] = k * kPatchCols * kNextColumn;
    return steps;
  }();
  const float* span = task.spans + lane;
  const Patch* band = task.bands;
  using Word [[gnu::may_alias]] = U64;  // One addition gives all three offsets of a patch.
  auto* const start = reinterpret_cast<Word*>(patchs);
  Word* next = start;
  for (int i = lane_of<int>(block.bands, lane); i > 0; --i, ++band, span += 2 * kLanes) {
    const U64 first = event + std::bit_cast<U64>(*band) + std::bit_cast<int>(span[0]) * kNextColumn;
    const auto needed = std::bit_cast<int>(span[kLanes]);
#pragma omp simd if (kLanes > 1)
    for (int k = 0; k < kAhead; ++k) next[k] = first + kSteps[k];
    for (int k = kAhead; k < needed; ++k) next[k] = next[k - kAhead] + kColsAhead * kNextColumn;
    next += needed;
  }
  return static_cast<int>(next - start);
}

/// A patch's P, halfway through its formula.
struct Halfway {
  Factors factors;
  Real slack;
};

SM_FN Halfway begin_patch(const ScannerMetrics m, const float* terms, const float* columns,
                          const Patch& patch) {
  const Row r = load_band(terms + patch.terms);
  const Real beta = beta_at(m, r, load_unaligned(columns + patch.column));
  return {pixel_factors(m, r, beta), slack_at(r, beta)};
}

/// The first pass: keeps P at every pixel of the patchs, and returns D. The formula is one long
/// chain of dependent instructions, so each step begins one patch and ends the one before.
template <bool Chain>
SM_FN float forward(const WarpTask& task, const Patch* patchs, int count, float* kept) {
  constexpr int kMostInOneSum = 256;  // A longer sum of floats would miss the tolerance.
  ScannerMetrics m = *task.metrics;
  const Real least = splat(m.offset);
  m.chain = Chain;
  m.offset = -0.0f;  // It is in the rows' terms, and the compiler drops an addition of -0.
  const float *terms = task.terms, *columns = task.columns, *rho = task.rho;
  float d = 0;
  for (int first = 0; first < count; first += kMostInOneSum) {
    const int last = std::min(first + kMostInOneSum, count) - 1;
    Real sum = splat(0.0f);
    Halfway patch = begin_patch(m, terms, columns, patchs[first]);
    for (int k = first; k < last; ++k) {
      const Halfway next = begin_patch(m, terms, columns, patchs[k + 1]);
      const Real p = keep_if_ge(patch.slack, least, product_of(m, patch.factors));
      sum = fmadd(p, load_unaligned(rho + patchs[k].pixel), sum);
      store(p, kept + k * kLanes);
      patch = next;
    }
    const Real p = keep_if_ge(patch.slack, least, product_of(m, patch.factors));
    store(p, kept + last * kLanes);
    d += sum_lanes(fmadd(p, load_unaligned(rho + patchs[last].pixel), sum));
  }
  return d;
}

/// The second pass: adds P/D to the thread's sums.
SM_FN void back_project(const WarpTask& task, const Patch* patchs, int count, const float* kept,
                        float d) {
  const float weight = d >= 0x1p-110f ? 1 / d : 0;
  float* sums = task.sums;
  if (sums == nullptr)
    return task.add_to_totals({patchs, static_cast<std::size_t>(count)}, kept, weight);
  for (int k = 0; k < count; ++k) {
    float* sum = sums + patchs[k].pixel;
    store(fmadd(load(kept + k * kLanes), splat(weight), load_unaligned(sum)), sum);
  }
}

SM_FN void project_events(const WarpTask& task) {
  const ScannerMetrics m = *task.metrics;
  Wide used = zero_wide(), logs = zero_wide();
  for (std::size_t first = 0; first < task.events.size(); first += kLanes) {
    const int count = static_cast<int>(std::min<std::size_t>(kLanes, task.events.size() - first));
    const PackedEvent* events = &task.events[first];
    PackedEvent padded[kLanes];
    if (count < kLanes) {
      for (int j = 0; j < kLanes; ++j) padded[j] = events[j % count];
      events = padded;
    }
    EventBlock block;
    find_spans(m, events, block, task.spans);

    // An event's second pass follows the next event's first, which hides the wait for its D.
    alignas(64) float d[kLanes] = {};
    int patchs[2] = {};
    for (int j = 0; j <= count; ++j) {
      const int now = j % 2, before = 1 - now;
      if (j < count) {
        find_rows(m, block, j, task.terms);
        patchs[now] = list_patchs(task, block, j, task.patchs[now]);
        d[j] = m.chain != 0 ? forward<true>(task, task.patchs[now], patchs[now], task.kept[now])
                            : forward<false>(task, task.patchs[now], patchs[now], task.kept[now]);
      }
      if (j > 0)
        back_project(task, task.patchs[before], patchs[before], task.kept[before], d[j - 1]);
    }
    used = add_wide(used, denominator_used(load(d)));
    logs = add_wide(logs, denominator_log(block.terms, load(d)));
  }
  add_total(task.totals + kTallyUsed, sum_wide(used), task.shared);
  add_total(task.totals + kTallyLog, sum_wide(logs), task.shared);

  // Sums of more floats than a task has events would miss the tolerance.
  float* sums = task.sums;
  double* wide_sums = task.wide_sums;
  const int size = sums != nullptr ? task.size : 0;
  SM_VECTORISE
  for (int i = 0; i < size; ++i) wide_sums[i] += sums[i], sums[i] = 0;
}
