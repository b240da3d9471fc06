// One iteration over one class of cells (docs/kernels.md). It replaces this loop:
//
//   for each event of the class's cells:
//     D = Σ_pixels P(event, pixel)·ρ′(pixel)
//     for each pixel: totals(pixel) += P(event, pixel)·ρ′(pixel)/D
//
// P is Σ_k φ_k(event)·T_k(pixel), so the sums over pixels are done once per cell. Highway compiles
// this file once per instruction set.
#include "backends/cpu/cells.hpp"

#include <algorithm>
#include <cmath>

#include "common/kernel/image_buffers.hpp"
#include "common/platform/highway_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "backends/cpu/cells.cpp"
#include <hwy/foreach_target.h>

#include "backends/cpu/cells_pack.hpp"

#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
HWY_BEFORE_NAMESPACE();
namespace stripmlem::HWY_NAMESPACE {
namespace {

using namespace packs;

/// The sums that fit in the registers: 32 with AVX-512 and NEON, and else 16.
constexpr int kHeld = kLanes == 16 || HWY_ARCH_ARM ? kTerms : kTerms / 2;
constexpr int kBlockPacks = 16 / kVectors;  // Packs that one float sum takes.

/// The packs of a cell that go through the passes together. The processor overlaps their steps,
/// where one pack alone would wait for its D.
struct PackBlock {
  const float* u;
  const std::uint32_t* lists;
  int count;
  Pack values[kBlockPacks];  ///< The corrections' share of D, and then 1/D.
};

/// First pass over the corrections: sums their terms ±P·ρ′ for each event, and keeps them. Returns
/// the lists' end. Each pass is a function of its own so that it has all the registers.
HWY_NOINLINE const std::uint32_t* sum_corrections(PackBlock& packs, const EdgePixel* edge,
                                                  const float* rho, float* HWY_RESTRICT kept) {
  const std::uint32_t* list = packs.lists;
  for (int pack = 0; pack < packs.count; ++pack) {
    const float* u = packs.u + pack * 3 * kPackEvents;
    SM_EACH(line, 3) __builtin_prefetch(u + (24 + line) * kPackEvents);
    SM_EACH(line, 2) __builtin_prefetch(list + (12 + line) * 16);
    const Pack a = load_pack(u), b = load_pack(u + kPackEvents), c = load_pack(u + 2 * kPackEvents);
    Pack d = all(0);
    const std::uint32_t* const end = list + 1 + *list;
    for (++list; list != end; ++list, kept += kPackEvents) {
      const EdgePixel& pixel = edge[corrected_pixel(*list)];
      const float* k = pixel.square;
      const Pack root =
          mul_add(all(k[1]), a, mul_add(all(k[2]), b, mul_add(all(k[3]), c, all(k[0]))));
      const Pack p = mul_add(root, root, all(k[4]));
      const Real density = K::splat(rho[pixel.density]);
      SM_EACH(v, kVectors) {
        const Real term = masked(p.v[v] * density, list, v);
        store(term, kept + v * kLanes);
        d.v[v] = d.v[v] + term;
      }
    }
    SM_EACH(v, kVectors) packs.values[pack].v[v] = d.v[v];
  }
  return list;
}

/// Second pass: their pixels gain those terms over D.
HWY_NOINLINE void spread_corrections(const PackBlock& packs, const EdgePixel* edge,
                                     const float* kept, float* HWY_RESTRICT edge_sums) {
  const std::uint32_t* list = packs.lists;
  for (int pack = 0; pack < packs.count; ++pack) {
    Pack weight;
    SM_EACH(v, kVectors) weight.v[v] = packs.values[pack].v[v];
    const std::uint32_t* const end = list + 1 + *list;
    for (++list; list != end; ++list, kept += kPackEvents) {
      float* sums = edge_sums + edge[corrected_pixel(*list)].sum;
      Real sum = K::load(sums);
      SM_EACH(v, kVectors) sum = K::fmadd(K::load(kept + v * kLanes), weight.v[v], sum);
      store(sum, sums);
    }
  }
}

/// kLanes neighbouring cells, one per lane.
struct Block {
  HWY_ALIGN float cores[kTerms][kLanes];    ///< c_k.
  HWY_ALIGN float moments[kTerms][kLanes];  ///< m_k.
  HWY_ALIGN float rho_sum[kLanes];          ///< Over the footprint.
  HWY_ALIGN float rho_peak[kLanes];
};

class ClassProjector {
 public:
  ClassProjector(const ClassTask& task, Worker& worker)
      : task_(task),
        m_(*task.metrics),
        class_(*task.members),
        f_(class_.footprint),
        worker_(worker),
        first_column_(class_.cells.front().column),
        reach_(class_.cells.back().column - first_column_ + f_.box.cols),
        width_((reach_ + kLanes) | 1),
        u_(class_.u.data()),
        corrections_(class_.corrections.data()) {}

  void run() {
    open_window();
    make_tables();
    for (auto cell = class_.cells.begin(); cell != class_.cells.end();) {
      const int start = cell->column;
      Block block;
      gather_cores(start - first_column_, block);
      for (; cell != class_.cells.end() && cell->column < start + kLanes; ++cell) {
        project_cell(*cell, cell->column - start, block);
      }
      spread_cores(start - first_column_, block);
    }
    close_window();
  }

 private:
  /// Calls `visit(its place in the window, its T_0)` for each pixel of the core. The other T_k
  /// follow kLanes apart.
  template <class Visit>
  HWY_INLINE void for_each_core_pixel(const Visit& visit) const {
    const std::ptrdiff_t size = f_.size;
    const PixelPlace* places = worker_.places.data();
    const float* table = worker_.table.data();
    for (std::ptrdiff_t i = f_.outer; i < size; ++i)
      visit(places[i].window, table + places[i].table);
  }

  /// P at the nodes, and from it T, with lanes over the pixels.
  void make_tables() {
    const Basis& b = basis();
    const ScannerMetrics m = m_;
    const int padded = static_cast<int>(f_.row.size());
    worker_.table.resize(static_cast<std::size_t>(padded) * kTerms);
    float* table = worker_.table.data();
    const float* rows = f_.row.data();
    const float* cols = f_.col.data();
    for (int n = 0; n < kTerms; ++n) {
      const PackedEvent node = event_at(class_.box, f_, b.nodes[n]);
      K::EventTerms e = K::make_event_terms(m, K::splat(node.t), K::splat(node.y), K::splat(node.z),
                                            K::splat_bits(node.anchor), K::splat(0));
      e.c = e.c * K::splat(task_.scale);
      for (int i = 0; i < padded; i += kLanes) {
        const K::Row r = K::make_row(m, e, load_unaligned(rows + i));
        store(K::uncut_value(m, e, r, K::beta_at(m, r, load_unaligned(cols + i))),
              table + i * kTerms + n * kLanes);
      }
    }
    for (float* terms = table; terms < table + padded * kTerms; terms += kTerms * kLanes) {
      // Differences from the first node are small, and so is their rounding.
      const Real first = K::load(terms);
      Real rise[kTerms];
      SM_EACH(n, kTerms) rise[n] = K::load(terms + n * kLanes) - first;
      for (int from = 0; from < kTerms; from += kHeld) {
        Real sums[kHeld];
        SM_EACH(k, kHeld) sums[k] = K::splat(0);
        for (int n = 1; n < kTerms; ++n) {
          SM_EACH(k, kHeld) sums[k] = K::fmadd(K::splat(b.weights[from + k][n]), rise[n], sums[k]);
        }
        SM_EACH(k, kHeld) store(sums[k], terms + (from + k) * kLanes);
      }
      store(K::load(terms) + first, terms);
    }

    // A correction adds an outer pixel, and takes a pixel of the core away.
    worker_.edge.resize(f_.edge);
    for (int first = 0; first < f_.edge; first += kLanes) {
      HWY_ALIGN float squares[5][kLanes];
      SM_VECTORISE
      for (int lane = 0; lane < kLanes; ++lane) {
        float terms[kTerms];
        SM_EACH(k, kTerms) terms[k] = table[first * kTerms + k * kLanes + lane];
        drop_cubic_terms(terms);
        fit_square(terms, std::sqrt(edge_curvature(terms)));
        SM_EACH(k, 5) squares[k][lane] = terms[k];
      }
      for (int i = first; i < std::min(first + kLanes, f_.edge); ++i) {
        EdgePixel& pixel = worker_.edge[i];
        const int place = worker_.places[i].window;
        SM_EACH(k, 5) pixel.square[k] = squares[k][i - first];
        pixel.density = place + (i < f_.outer ? 0 : f_.box.rows * width_);
        pixel.sum = place * kLanes;
      }
    }
  }

  /// Calls `visit(place in the window, place in the image, length)` for each row of their overlap.
  template <class Visit>
  HWY_INLINE void for_each_row(const Visit& visit) const {
    const int left = first_column_ + f_.box.col0;
    const int begin = std::max(left, 0);
    const int length = std::min(left + reach_, m_.cols) - begin;
    for (int row = 0; row < f_.box.rows && length > 0; ++row) {
      visit(row * width_ + begin - left, (f_.box.row0 + row) * m_.pitch + begin, length);
    }
  }

  /// The window holds the class's footprints, and goes on with zeros beside the image.
  void open_window() {
    const std::size_t pixels = static_cast<std::size_t>(f_.box.rows) * width_;
    worker_.rho.assign(2 * pixels, 0.0f);
    worker_.window.assign(pixels, 0.0f);
    for_each_row([&](int place, int pixel, int length) {
      std::copy_n(task_.rho + pixel, length, &worker_.rho[place]);
    });
    std::transform(worker_.rho.data(), &worker_.rho[pixels], &worker_.rho[pixels], std::negate());
    const auto padded = static_cast<int>(f_.row.size());
    worker_.places.resize(padded);
    PixelPlace* const places = worker_.places.data();
    const float *rows = f_.row.data(), *cols = f_.col.data();
    const int width = width_, corner = f_.box.row0 * width + f_.box.col0;
    for (int i = 0; i < padded; ++i) {
      places[i].window = static_cast<int>(rows[i]) * width + static_cast<int>(cols[i]) - corner;
      places[i].table = i / kLanes * kTerms * kLanes + i % kLanes;
    }
    worker_.edge_sums.resize(std::max(worker_.edge_sums.size(), pixels * kLanes), 0.0f);
    worker_.kept.resize(std::max(f_.edge * kBlockPacks * kPackEvents, width_));
  }

  /// Corrections leave a small remainder of either sign. It wraps round in the totals, and is
  /// dropped where no event reaches.
  void close_window() {
    const float unit = m_.unit;
    const bool shared = task_.shared;
    for_each_row([&](int place, int pixel, int length) HWY_ATTR {
      float* __restrict sums = &worker_.window[place];
      const float* rho = task_.rho + pixel;
      const std::uint8_t* covered = &task_.plan->covered[pixel];
      U64* totals = task_.totals + kCounters + pixel;
      float* __restrict edges = worker_.kept.data();
      float* lanes = &worker_.edge_sums[static_cast<std::size_t>(place) * kLanes];
      for (int i = 0; i < length; i += 4) take_four_sums(lanes + i * kLanes, edges + i);
      for (int i = 0; i < length; ++i)
        sums[i] = (sums[i] * rho[i] + edges[i]) * (static_cast<float>(covered[i]) * unit);
      for (int i = 0; i < length; ++i)
        add_total(totals + i, static_cast<std::int64_t>(sums[i]), shared);
    });
    add_total(task_.totals + kTallyUsed, used_, shared);
    add_total(task_.totals + kTallyLog, logs_, shared);
  }

  /// c_k = Σ T_k·ρ′ over the core, for the cells from `column` of the window.
  void gather_cores(int column, Block& block) const {
    const float* rho = worker_.rho.data() + column;
    const PixelPlace* places = worker_.places.data();
    Real sum = K::splat(0);
    Real peak = K::splat(0);
    const auto note = [&](Real density) HWY_ATTR {
      sum = sum + density;
      peak = hn::Max(peak, density);
    };
    for (int i = 0; i < f_.outer; ++i) note(load_unaligned(rho + places[i].window));
    SM_EACH(part, kTerms / kHeld) {
      Real cores[kHeld];
      SM_EACH(k, kHeld) cores[k] = K::splat(0);
      for_each_core_pixel([&](int place,
                              const float* terms) __attribute__((always_inline)) HWY_ATTR {
        const Real density = load_unaligned(rho + place);
        SM_EACH(k, kHeld)
        cores[k] = K::fmadd(K::splat(terms[(part * kHeld + k) * kLanes]), density, cores[k]);
        if (part == 0) note(density);
      });
      SM_EACH(k, kHeld) store(cores[k], block.cores[part * kHeld + k]);
    }
    store(sum, block.rho_sum);
    store(peak, block.rho_peak);
    SM_EACH(k, kTerms) store(K::splat(0), block.moments[k]);
  }

  /// The transpose: the core gains Σ T_k·m_k.
  void spread_cores(int column, const Block& block) const {
    float* window = worker_.window.data() + column;
    SM_EACH(part, kTerms / kHeld) {
      Real moments[kHeld];
      SM_EACH(k, kHeld) moments[k] = K::load(block.moments[part * kHeld + k]);
      for_each_core_pixel([&](int place,
                              const float* terms) __attribute__((always_inline)) HWY_ATTR {
        constexpr int kChains = kHeld / 5;
        Real sums[kChains];
        SM_EACH(k, kHeld) {
          const Real term = K::splat(terms[(part * kHeld + k) * kLanes]);
          Real& sum = sums[k % kChains];
          sum = k < kChains ? term * moments[k] : K::fmadd(term, moments[k], sum);
        }
        SM_EACH(k, kChains - 1) sums[0] = sums[0] + sums[k + 1];
        hn::StoreU(load_unaligned(window + place) + sums[0], K::kReal, window + place);
      });
    }
  }

  /// Between the passes: completes each D, leaves 1/D in its place, and adds to the counters and to
  /// `moments`. The block of packs begins with event `from` of the cell.
  HWY_NOINLINE void weigh_events(const Cell& cell, int from, const float* cores, float least,
                                 PackBlock& packs, double* moments) {
    // ln D is summed as exponents and a product of mantissas, which takes one logarithm per block
    // of packs.
    Real used = K::splat(0), mantissas = K::splat(1);
    Bits exponents = K::splat_bits(0);
    for (int pack = 0; pack < packs.count; ++pack) {
      const float* u = packs.u + pack * 3 * kPackEvents;
      const Pack core =
          cubic(cores, load_pack(u), load_pack(u + kPackEvents), load_pack(u + 2 * kPackEvents));
      SM_EACH(v, kVectors) {
        const int first = from + pack * kPackEvents + v * kLanes;
        const Real d = core.v[v] + packs.values[pack].v[v];
        const auto live = K::lane_numbers() < K::splat(static_cast<float>(cell.events - first));
        const auto good = hn::And(live, d > K::splat(least));
        if (HWY_UNLIKELY(!hn::AllFalse(K::kReal, hn::Xor(live, good))))
          set_aside(cell.first + first, hn::IfThenElseZero(hn::Xor(live, good), K::splat(1)));
        const Bits bits = K::as_bits(hn::IfThenElseZero(good, d));
        exponents = exponents + hn::ShiftRight<23>(bits);
        mantissas =
            mantissas * K::as_real((bits & K::splat_bits(0x007FFFFF)) | K::splat_bits(0x3F800000));
        used = used + hn::IfThenElseZero(good, K::splat(1));
        packs.values[pack].v[v] = hn::IfThenElseZero(good, K::splat(1) / d);
      }
    }
    used_ += static_cast<int>(K::sum_lanes(used));
    const Bits logs = K::log2_fixed(mantissas) - K::splat_bits(kLogBias << kLogUnitBits);
    logs_ += hn::GetLane(hn::SumOfLanes(K::kBits, logs)) +
             (U64{hn::GetLane(hn::SumOfLanes(K::kBits, exponents))} << kLogUnitBits);

    Real sums[kTerms];
    SM_EACH(k, kTerms) sums[k] = K::splat(0);
    for (int pack = 0; pack < packs.count; ++pack) {
      const float* u = packs.u + pack * 3 * kPackEvents;
      const Pack axes[] = {load_pack(u), load_pack(u + kPackEvents),
                           load_pack(u + 2 * kPackEvents)};
      add_monomials(packs.values[pack], axes, sums);
    }
    float totals[kTerms];
    SM_EACH(k, kTerms / 4)
    four_sums(sums[4 * k], sums[4 * k + 1], sums[4 * k + 2], sums[4 * k + 3], totals + 4 * k);
#pragma omp simd simdlen(4)
    for (int k = 0; k < kTerms; ++k) moments[k] += totals[k];
  }

  HWY_NOINLINE void set_aside(std::uint32_t first, Real flags) {
    HWY_ALIGN float chosen[kLanes];
    store(flags, chosen);
    for (int lane = 0; lane < kLanes; ++lane) {
      if (chosen[lane] != 0) worker_.doubtful.push_back(first + lane);
    }
  }

  void project_cell(const Cell& cell, int lane, Block& block) {
    const int column = cell.column - first_column_;
    if (block.rho_sum[lane] == 0) {  // Its events are unused.
      for (int from = 0; from < cell.events; from += kPackEvents, u_ += 3 * kPackEvents)
        corrections_ += 1 + *corrections_;
      return;
    }
    const float error = class_.error * task_.scale;
    const float least = least_denominator(error) * block.rho_sum[lane];
    double moments[kTerms] = {};
    for (int from = 0; from < cell.events; from += kBlockPacks * kPackEvents) {
      PackBlock packs;
      packs.u = u_;
      packs.lists = corrections_;
      packs.count = std::min((cell.events - from - 1) / kPackEvents + 1, kBlockPacks);
      u_ += packs.count * 3 * kPackEvents;
      corrections_ =
          sum_corrections(packs, worker_.edge.data(), &worker_.rho[column], worker_.kept.data());
      weigh_events(cell, from, &block.cores[0][lane], least, packs, moments);
      spread_corrections(packs, worker_.edge.data(), worker_.kept.data(),
                         &worker_.edge_sums[static_cast<std::size_t>(column) * kLanes]);
    }
    SM_EACH(k, kTerms) block.moments[k][lane] = static_cast<float>(moments[k]);
    worker_.variance += cell_variance(error, cell.coherence, block.moments[0][lane],
                                      block.rho_sum[lane], block.rho_peak[lane]);
  }

  const ClassTask& task_;
  const ScannerMetrics& m_;
  const CellClass& class_;
  const Footprint& f_;
  Worker& worker_;
  int first_column_;
  int reach_;       ///< The columns of all footprints.
  int width_;       ///< Of the window. It is odd, so that the rows spread over the cache's sets.
  const float* u_;  ///< Of the next pack.
  const std::uint32_t* corrections_;
  U64 used_ = 0;
  U64 logs_ = 0;
};

}  // namespace

void project_class(const cells::ClassTask& task, cells::Worker& worker) {
  ClassProjector(task, worker).run();
}

}  // namespace stripmlem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

#if HWY_ONCE
namespace stripmlem {

cells::ClassKernel cells::class_kernel(Isa isa) {
  ClassKernel kernel = nullptr;
  SM_CHOOSE_TARGET(kernel, isa, project_class);
  return kernel;
}

}  // namespace stripmlem
#endif
