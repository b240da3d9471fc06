// The cells schedule on a GPU (docs/kernels.md). A block takes one CellTask, in six steps with a
// barrier after each. It replaces this loop:
//
//   for each event of the task's cells:
//     D = Σ_pixels P(event, pixel)·ρ′(pixel)
//     for each pixel: totals(pixel) += P(event, pixel)·ρ′(pixel)/D
//
// P is Σ_k φ_k(event)·T_k(pixel). Threads never work together within a step, so warps may have any
// size. They add up in 32-bit integers, whose atomics in shared memory are native everywhere.
//
//   shared memory   | the nodes' terms | per pixel of the edge | cell 0 | cell 1 | ...
//   a pixel         | k₀ k₁ k₂ k₃ k₄ | sign | place in ρ′ | column |
//   a cell          | c_k, later m_k | 4 floats | sums of the m_k | sums of the edge |
//
// The polynomials cover the core, but an event's own ellipse differs from that at its edge. A
// *correction* names one such pixel, and the events of a pack for which it differs:
//
//   one row      . + + # # # # - . .    + is outside the core and inside the ellipse: sign +1
//   the core         [_________]        - is in the core and outside the ellipse: sign -1
//
//   a correction   | pixel of the edge: 16 bits | one bit for each of the pack's 16 events |
//
//   for each correction of the pack, and each event of its bits:
//     D(event) += sign·P(event, pixel)·ρ′(pixel)            before D is used,
//     the cell's sum for the pixel += P(event, pixel)/D     and after.
//
// Included inside a scalar dialect: see common/kernel/README.md.

// One thread's view of its task.
SM_STRUCT(Class) {
  CellTask task;
  int thread, threads;
  SM_GLOBAL const float* words;  // The task's records, coordinates and corrections.
  SM_GLOBAL float* table;        // The T_k of each pixel. They are 0 outside the core.
  SM_LOCAL EventTerms* nodes;
  SM_LOCAL float* edge;   // Per pixel of the edge: the words drawn above.
  SM_LOCAL float* cells;  // Per cell: the words named below.
  int cell_words;
};

// A cell's words after its c_k.
enum {
  kLeast = kCellTerms,     // The least D of an event that is not doubtful.
  kRhoSum,                 // The sum of ρ′ over its footprint.
  kRhoPeak,                // The largest ρ′ in its footprint.
  kPerSum,                 // What one unit of its integer sums is worth.
  kMoments,                // The start of the integer sums of the m_k.
  kEdgeSums = kCellWords,  // The start of the integer sums of the edge's pixels.
  kColumn = kRhoSum,       // From step 5 on, that word holds the cell's column.
};

// An event's weight in the integer sums is kLeast/D, which is below 1, times SM_SUM_RANGE ÷ the
// cell's events. So no sum overflows. Those of the edge also have the factor P ÷ SM_EDGE_RANGE,
// which is below 1 there.
#define SM_SUM_RANGE 0x1p30f
#define SM_EDGE_RANGE 128.0f

// `memory` is aligned to 16 bytes.
SM_FN Class make_class(CellTask task, SM_GLOBAL const float* words, CellMemory g, int block,
                       SM_LOCAL float* memory, int thread, int threads) {
  Class own;
  own.task = task;
  own.thread = thread;
  own.threads = threads;
  own.words = words + task.first;
  own.table = g.tables + block * g.table_words;
  own.nodes = (SM_LOCAL EventTerms*)memory;
  own.edge = memory + kNodeWords;
  own.cells = own.edge + kEdgeWords * task.edge;
  own.cell_words = (kCellWords + task.edge + 3) / 4 * 4;
  return own;
}

SM_FN Quad read_record(Class own, int i) { return read_quad(own.words + 4 * i); }

SM_FN PixelRecord pixel_record(Class own, int i) {
  const Quad q = read_record(own, kFirstPixelRecord + i);
  const PixelRecord pixel = {q.x, q.y, (int)as_bits(q.z), (int)as_bits(q.w)};
  return pixel;
}

SM_FN CellRecord cell_record(Class own, int i) {
  const Quad q = read_record(own, kFirstPixelRecord + own.task.size + i);
  const CellRecord cell = {(int)as_bits(q.x), q.y, q.z, 0};
  return cell;
}

SM_FN PackRecord pack_record(Class own, int i) {
  const Quad q = read_record(own, kFirstPixelRecord + own.task.size + own.task.cells + i);
  const PackRecord pack = {as_bits(q.x), as_bits(q.y), as_bits(q.z), as_bits(q.w)};
  return pack;
}

// Whether a pixel of the footprint is in the image, for the cell at `column`.
SM_FN bool is_in_image(ScannerMetrics m, PixelRecord pixel, int column) {
  return (unsigned int)pixel.column + (unsigned int)column < (unsigned int)m.cols;
}

SM_FN float density_at(ScannerMetrics m, SM_GLOBAL const float* rho, PixelRecord pixel,
                       int column) {
  return is_in_image(m, pixel, column) ? read_const(rho + (pixel.place + column)) : 0.0f;
}

SM_FN void spread_quad(Quad q, float* four) {
  four[0] = q.x;
  four[1] = q.y;
  four[2] = q.z;
  four[3] = q.w;
}

// P at a pixel of the edge, as fit_square() has it.
SM_FN float edge_value(const float* k, float a, float b, float c) {
  const float root = fmadd(k[1], a, fmadd(k[2], b, fmadd(k[3], c, k[0])));
  return fmadd(root, root, k[4]);
}

// The polynomials of cells/basis.hpp, in Horner's form.
SM_FN float quadratic(const float* f, float a, float b, float c) {
  const float with_c = fmadd(fmadd(f[9], c, f[3]), c, f[0]);
  const float with_b = fmadd(fmadd(f[7], b, fmadd(f[8], c, f[2])), b, with_c);
  return fmadd(fmadd(f[4], a, fmadd(f[5], b, fmadd(f[6], c, f[1]))), a, with_b);
}

SM_FN float cubic(const float* f, float a, float b, float c) {
  const float raised[10] = {f[0],
                            f[1],
                            f[2],
                            f[3],
                            fmadd(f[10], a, fmadd(f[11], b, fmadd(f[12], c, f[4]))),
                            fmadd(f[13], b, fmadd(f[14], c, f[5])),
                            fmadd(f[15], c, f[6]),
                            fmadd(f[16], b, fmadd(f[17], c, f[7])),
                            fmadd(f[18], c, f[8]),
                            fmadd(f[19], c, f[9])};
  return quadratic(raised, a, b, c);
}

// Step 1: the nodes' terms, and empty sums.
SM_FN void open_class(ScannerMetrics m, Class own) {
  for (int n = own.thread; n < kCellTerms; n += own.threads)
    own.nodes[n] = event_terms(m, read_event(own.words, n));
  SM_LOCAL int* words = (SM_LOCAL int*)own.cells;
  for (int i = own.thread; i < own.task.cells * own.cell_words; i += own.threads) words[i] = 0;
}

// Step 2, a thread per pixel: P at the nodes, and from it T.
SM_FN void make_table(ScannerMetrics m, Class own, CellMemory g) {
  for (int i = own.thread; i < own.task.size; i += own.threads) {
    const PixelRecord pixel = pixel_record(own, i);
    float terms[kCellTerms];
    SM_UNROLL_ALL
    for (int k = 0; k < kCellTerms; ++k) terms[k] = 0.0f;
    float first = 0.0f;
    SM_NO_UNROLL
    for (int n = 0; n < kCellTerms; ++n) {
      const EventTerms node = own.nodes[n];
      const Row r = make_row(m, node, pixel.row);
      const float value = uncut_value(m, node, r, beta_at(m, r, pixel.col));
      if (n == 0) first = value;  // Differences from it are small, and so is their rounding.
      SM_UNROLL_ALL
      for (int k = 0; k < kCellTerms; k += 4) {
        float weights[4];
        spread_quad(read_quad(g.weights + n * kCellTerms + k), weights);
        SM_UNROLL_ALL
        for (int j = 0; j < 4; ++j) terms[k + j] = fmadd(weights[j], value - first, terms[k + j]);
      }
    }
    terms[0] += first;
    const float core = i < own.task.outer ? 0.0f : 1.0f;
    SM_UNROLL_ALL
    for (int k = 0; k < kCellTerms; k += 4) {
      store_quad(own.table + (kCellTerms * i + k), core * terms[k], core * terms[k + 1],
                 core * terms[k + 2], core * terms[k + 3]);
    }
    if (i >= own.task.edge) continue;
    // A correction adds an outer pixel, and takes one of the core away.
    drop_cubic_terms(terms);
    fit_square(terms, sqrtf(edge_curvature(terms)));
    SM_LOCAL float* edge = own.edge + kEdgeWords * i;
    SM_UNROLL_ALL
    for (int k = 0; k < 5; ++k) edge[k] = terms[k];
    edge[5] = 1.0f - 2.0f * core;
    edge[6] = as_real(pixel.place);
    edge[7] = as_real(pixel.column);
  }
}

// Step 3, a thread per cell: c_k = Σ T_k·ρ′.
SM_FN void gather_cores(ScannerMetrics m, Class own, SM_GLOBAL const float* rho) {
  for (int number = own.thread; number < own.task.cells; number += own.threads) {
    const int column = cell_record(own, number).column;
    float cores[kCellTerms];
    SM_UNROLL_ALL
    for (int k = 0; k < kCellTerms; ++k) cores[k] = 0.0f;
    float sum = 0.0f;
    float peak = 0.0f;
    SM_GLOBAL const float* table = own.table;
    for (int i = 0; i < own.task.size; ++i, table += kCellTerms) {
      const float density = density_at(m, rho, pixel_record(own, i), column);
      SM_UNROLL_ALL
      for (int k = 0; k < kCellTerms; k += 4) {
        float terms[4];
        spread_quad(load_quad(table + k), terms);
        SM_UNROLL_ALL
        for (int j = 0; j < 4; ++j) cores[k + j] = fmadd(terms[j], density, cores[k + j]);
      }
      sum += density;
      peak = greater(peak, density);
    }
    SM_LOCAL float* cell = own.cells + number * own.cell_words;
    SM_UNROLL_ALL
    for (int k = 0; k < kCellTerms; ++k) cell[k] = cores[k];
    // The floors keep the integer sums precise. c_0 is D in the middle of the cell.
    cell[kLeast] =
        greater(greater(least_denominator(own.task.error), 0.125f) * sum, 0.125f * cores[0]);
    cell[kRhoSum] = sum;
    cell[kRhoPeak] = peak;
  }
}

// The events of half a pack, in one thread's registers.
SM_STRUCT(HalfPack) {
  float a[kHalfPack], b[kHalfPack], c[kHalfPack];  // Their coordinates in the cell.
  float d[kHalfPack];                              // D, and then the weight in the cell's sums.
  SM_GLOBAL const unsigned int* list;              // The first of its corrections.
  SM_GLOBAL const unsigned int* end;               // The end of its corrections.
  int shift;                                       // Of its bits in a correction.
};

// Reads the square and the sign of a correction's pixel into `f`, and returns the pixel's place.
SM_FN PixelRecord read_edge(Class own, unsigned int correction, float* f) {
  SM_LOCAL const float* edge = own.edge + kEdgeWords * corrected_pixel(correction);
  spread_quad(shared_quad(edge), f);
  const Quad last = shared_quad(edge + 4);
  f[4] = last.x;
  f[5] = last.y;
  const PixelRecord pixel = {0.0f, 0.0f, (int)as_bits(last.z), (int)as_bits(last.w)};
  return pixel;
}

SM_FN void sum_denominators(ScannerMetrics m, Class own, SM_GLOBAL const float* rho,
                            SM_LOCAL const float* cell, int column, HalfPack* p) {
  float f[kCellTerms];
  SM_UNROLL_ALL
  for (int e = 0; e < kHalfPack; ++e) p->d[e] = 0.0f;
  SM_NO_UNROLL
  for (SM_GLOBAL const unsigned int* next = p->list; next != p->end; ++next) {
    const PixelRecord pixel = read_edge(own, *next, f);
    const float density = f[5] * density_at(m, rho, pixel, column);
    const unsigned int mask = *next >> p->shift;
    SM_UNROLL_ALL
    for (int e = 0; e < kHalfPack; ++e) {
      const float sum = fmadd(edge_value(f, p->a[e], p->b[e], p->c[e]), density, p->d[e]);
      p->d[e] = (mask >> e & 1) != 0 ? sum : p->d[e];
    }
  }
  SM_UNROLL_ALL
  for (int k = 0; k < kCellTerms; k += 4) spread_quad(shared_quad(cell + k), f + k);
  SM_UNROLL_ALL
  for (int e = 0; e < kHalfPack; ++e) p->d[e] += cubic(f, p->a[e], p->b[e], p->c[e]);
}

// Packs of equal events would all round the same way, so each starts from its own offset. The
// multiples of the golden ratio spread those evenly from −½ to ½.
SM_FN void add_to_sums(Class own, SM_LOCAL int* sums, const HalfPack* p, unsigned int item) {
  const float offset = as_real((item * 0x9E3779B9U >> 9) | 0x3F800000U) - 1.5f;
  float f[kCellTerms];
  SM_NO_UNROLL
  for (SM_GLOBAL const unsigned int* next = p->list; next != p->end; ++next) {
    const unsigned int correction = *next;
    read_edge(own, correction, f);
    const unsigned int mask = correction >> p->shift;
    float sum = offset * SM_EDGE_RANGE;
    SM_UNROLL_ALL
    for (int e = 0; e < kHalfPack; ++e) {
      const float more = fmadd(edge_value(f, p->a[e], p->b[e], p->c[e]), p->d[e], sum);
      sum = (mask >> e & 1) != 0 ? more : sum;
    }
    add_shared(sums + kEdgeSums + corrected_pixel(correction),
               (int)round_to_bits(sum * (f[5] * (1.0f / SM_EDGE_RANGE))));
  }
  SM_UNROLL_ALL
  for (int k = 0; k < kCellTerms; ++k) f[k] = offset;
  SM_UNROLL_ALL
  for (int e = 0; e < kHalfPack; ++e) {  // Each monomial is an earlier one times a coordinate.
    const float u[3] = {p->a[e], p->b[e], p->c[e]};
    int second = 4;
    int third = 10;
    f[0] += p->d[e];
    SM_UNROLL_ALL
    for (int i = 0; i < 3; ++i) {
      const float once = p->d[e] * u[i];
      f[1 + i] += once;
      SM_UNROLL_ALL
      for (int j = 0; j < 3; ++j) {
        if (j < i) continue;
        const float twice = once * u[j];
        f[second++] += twice;
        SM_UNROLL_ALL
        for (int k = 0; k < 3; ++k) {
          if (k < j) continue;
          f[third] = fmadd(twice, u[k], f[third]);
          ++third;
        }
      }
    }
  }
  SM_UNROLL_ALL
  for (int k = 0; k < kCellTerms; ++k) add_shared(sums + kMoments + k, (int)round_to_bits(f[k]));
}

// Lists the doubtful events of half a pack for the scanline kernel. `doubtful` has a bit for each.
SM_FN void list_doubtful(Class own, CellMemory g, SM_GLOBAL const float* coordinates, int column,
                         unsigned int doubtful) {
  const int anchor = column < 0 ? 0 : column;
  SM_NO_UNROLL
  for (; doubtful != 0; doubtful &= doubtful - 1) {
    // The exponent of the lowest bit is its number.
    SM_GLOBAL const float* u =
        coordinates + ((as_bits((float)(doubtful & (0 - doubtful))) >> 23) - 127);
    // If the list overflows, the host does not use it.
    const unsigned int before = fetch_and_increment((SM_GLOBAL unsigned int*)g.doubtful);
    const unsigned int place = before < g.doubtful_capacity ? before + 1 : 1;
    const PackedEvent middle = read_event(own.words, kCellTerms),
                      sides = read_event(own.words, kCellTerms + 1);
    const float y = u[0] * sides.y;
    const float t = fmadd(u[2 * kHalfPack], sides.t, middle.t);
    const float z = fmadd(y, t, fmadd(u[4 * kHalfPack], sides.z, middle.z));
    store_quad(g.doubtful + 4 * place, t, middle.y + y, z + (float)(column - anchor),
               as_real(middle.anchor | anchor));
  }
}

// Step 4, a thread per half of a pack: D, and the events' terms of their cell's sums. It adds to
// the thread's two counters.
SM_FN void project_packs(ScannerMetrics m, Class own, CellMemory g, SM_GLOBAL const float* rho,
                         SM_GLOBAL U64* totals, U64* used, U64* logs) {
  for (int item = own.thread; item < 2 * own.task.packs; item += own.threads) {
    const PackRecord pack = pack_record(own, item >> 1);
    const int number = cell_of(pack);
    SM_LOCAL float* cell = own.cells + number * own.cell_words;
    const float least = cell[kLeast];
    HalfPack p;
    p.shift = (item & 1) * kHalfPack;
    const int events = events_of(pack) - p.shift;
    if (events <= 0 || least == 0.0f) continue;  // Where ρ′ is 0, the events are unused.
    p.list = (SM_GLOBAL const unsigned int*)own.words + pack.corrections;
    p.end = p.list + corrections_of(pack);
    SM_GLOBAL const float* u = own.words + pack.coordinates + p.shift;
    SM_UNROLL_ALL
    for (int e = 0; e < kHalfPack; e += 4) {
      spread_quad(read_quad(u + e), p.a + e);
      spread_quad(read_quad(u + e + 2 * kHalfPack), p.b + e);
      spread_quad(read_quad(u + e + 4 * kHalfPack), p.c + e);
    }
    const CellRecord record = cell_record(own, number);
    sum_denominators(m, own, rho, cell, record.column, &p);

    // ln D is summed as exponents and a product of mantissas, which takes one logarithm.
    const float scale = SM_SUM_RANGE * reciprocal(record.events);
    unsigned int doubtful = (1U << (events < kHalfPack ? events : kHalfPack)) - 1;
    unsigned int good = 0;
    unsigned int exponents = 0;
    float mantissas = 1.0f;
    SM_UNROLL_ALL
    for (int e = 0; e < kHalfPack; ++e) {
      const bool is_good = (e < events ? p.d[e] : 0.0f) > least;
      doubtful ^= is_good ? 1U << e : 0U;
      good += is_good ? 1U : 0U;
      const unsigned int bits = is_good ? as_bits(p.d[e]) : 0U;
      exponents += bits >> 23;
      mantissas *= as_real((bits & 0x007FFFFFU) | 0x3F800000U);
      p.d[e] = is_good ? least * reciprocal(p.d[e]) * scale : 0.0f;
    }
    *used += good;
    add_total(totals + kCounters + m.rows * m.pitch + kExtraDoubtful,
              (events < kHalfPack ? events : kHalfPack) - good, true);
    *logs +=
        ((U64)exponents << kLogUnitBits) + (log2_fixed(mantissas) - (kLogBias << kLogUnitBits));
    add_to_sums(own, (SM_LOCAL int*)cell, &p, (unsigned int)item);
    list_doubtful(own, g, u, record.column, doubtful);
  }
}

// Step 5, a thread per cell: its m_k as floats. The totals also gain the square of the likely
// error.
SM_FN void finish_moments(ScannerMetrics m, Class own, CellMemory g, SM_GLOBAL U64* totals) {
  for (int i = own.thread; i < own.task.cells; i += own.threads) {
    SM_LOCAL float* cell = own.cells + i * own.cell_words;
    const CellRecord record = cell_record(own, i);
    const float rho_sum = cell[kRhoSum];
    cell[kColumn] = as_real(record.column);
    if (cell[kLeast] == 0.0f) continue;
    const float per_sum = reciprocal(cell[kLeast]) * record.events * (1.0f / SM_SUM_RANGE);
    cell[kPerSum] = per_sum * SM_EDGE_RANGE;
    for (int k = 0; k < kCellTerms; ++k) {
      cell[k] = (float)((SM_LOCAL const int*)cell)[kMoments + k] * per_sum;
    }
    const float variance =
        cell_variance(own.task.error, record.coherence, cell[0], rho_sum, cell[kRhoPeak]);
    add_total(totals + kCounters + m.rows * m.pitch + kExtraVariance,
              (U64)(variance * g.variance_unit), true);
  }
}

// Step 6, a thread per pixel: for each cell, the image gains Σ T_k·m_k and the corrections. Those
// leave a small remainder of either sign, which wraps round, and is dropped where no event reaches.
SM_FN void spread_cores(ScannerMetrics m, Class own, CellMemory g, SM_GLOBAL const float* rho,
                        SM_GLOBAL U64* totals) {
  for (int i = own.thread; i < own.task.size; i += own.threads) {
    const PixelRecord pixel = pixel_record(own, i);
    float terms[kCellTerms];
    SM_UNROLL_ALL
    for (int k = 0; k < kCellTerms; k += 4) {
      spread_quad(load_quad(own.table + (kCellTerms * i + k)), terms + k);
    }
    SM_NO_UNROLL
    for (int number = 0; number < own.task.cells; ++number) {
      SM_LOCAL const float* cell = own.cells + number * own.cell_words;
      const int column = (int)as_bits(cell[kColumn]);
      if (!is_in_image(m, pixel, column)) continue;
      float sum = 0.0f;
      if (i < own.task.edge)
        sum = (float)((SM_LOCAL const int*)cell)[kEdgeSums + i] * cell[kPerSum];
      SM_UNROLL_ALL
      for (int k = kCellTerms - 4; k >= 0; k -= 4) {  // The small terms first.
        const Quad q = shared_quad(cell + k);
        sum = fmadd(terms[k + 2], q.z, fmadd(terms[k + 3], q.w, sum));
        sum = fmadd(terms[k], q.x, fmadd(terms[k + 1], q.y, sum));
      }
      const int place = pixel.place + column;
      const float events = sum * read_const(rho + place);
      // With unsigned sums, compilers keep no further pointers in AMD's few scalar registers.
      const float unit = read_const(g.units + (unsigned int)place);
      add_total(totals + ((unsigned int)place + kCounters), (U64)(I64)(events * unit), true);
    }
  }
}

#undef SM_SUM_RANGE
#undef SM_EDGE_RANGE
