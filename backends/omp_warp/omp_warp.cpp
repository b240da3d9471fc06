// `omp-warp`: the paper's warp schedule on a CPU, in `#pragma omp simd`. A vector's lanes play the
// threads of a warp: they share one event's pixels, and each evaluates the formula for P. There is
// no sort and no series, and events share nothing.
//
//   for each event:
//     for each pixel i of its ellipse:  term[i] = P(i)·ρ′(i);  D += term[i]
//     for each pixel i of its ellipse:  total[i] += term[i] / D
//
// A row of an ellipse has about ten pixels, too few for a vector loop of its own. So the rows are
// cut into pieces of eight pixels, and the pieces are laid end to end:
//
//   row 7     ..######|##......       pieces   [########][##......][########][###.....]
//   row 8      ########|###.....      lanes     <--- 16 lanes: two pieces at once --->
#include <bit>

#include "common/schedules/arithmetic/scalar.hpp"
#include "common/schedules/paper/cpu_backend.hpp"
#include "common/schedules/tuned/lane_plan.hpp"

namespace stripmlem {
namespace {

constexpr int kPiece = Exchange::kSpare;  // Pixels. The last piece may reach beyond the image.

struct Piece {
  int row;  ///< Of the event's bounding box.
  int col;  ///< Of its first pixel.
};

/// A thread's memory for one event.
struct Scratch {
  explicit Scratch(const Box& largest) {
    // list_pieces() writes two pieces ahead, and the last vector is filled up with a piece.
    pieces.resize(static_cast<std::size_t>(largest.rows) * (largest.cols / kPiece + 1) + 2);
    for (auto* row : {&eta, &axis, &beta2_max, &m0, &n0, &n1}) row->resize(largest.rows + 16);
    for (auto* row : {&begin, &end}) row->resize(largest.rows + 16);
    for (auto* pixel : {&n, &m, &exponent, &term}) pixel->resize(pieces.size() * kPiece);
  }

  Buffer<float> eta, axis, beta2_max, m0, n0, n1;  ///< By row: the fields of Row in pixel.h,
  Buffer<int> begin, end;                          ///< and the columns that the ellipse may reach.
  Buffer<Piece> pieces;
  Buffer<float> n, m, exponent;  ///< By pixel: N, M, and the part of the exponent that Q gives.
  Buffer<float> term;  ///< First ρ′ inside the ellipse and 0 outside, then P times that.
};

/// The steps for one event. `Traits` are those of the instruction set.
template <class Traits>
struct WarpKernel {
  using K = ScalarKernel<false, Traits::kHasFma, false>;
  static constexpr int kLanes = Traits::kLanes;

  /// One lane for each row: its terms and its span of columns.
  SM_FN void find_rows(const ScannerMetrics m, const typename K::Track e, const Box box,
                       Scratch& s) {
    float *eta = s.eta.data(), *axis = s.axis.data(), *beta2_max = s.beta2_max.data();
    float *m0 = s.m0.data(), *n0 = s.n0.data(), *n1 = s.n1.data();
    int *begin = s.begin.data(), *end = s.end.data();
    const int whole_vectors = (box.rows + kLanes - 1) / kLanes * kLanes;
    const float per_step = 1 / m.step;
    const auto find_row = [=](int i) __attribute__((always_inline)) {
      const auto r = K::make_row(m, e, static_cast<float>(box.row0 + i));
      eta[i] = r.eta, axis[i] = r.axis, beta2_max[i] = r.beta2_max, m0[i] = r.m0, n0[i] = r.n0,
      n1[i] = r.n1;
      // The span only has to enclose the ellipse: each pixel is tested later.
      const float middle = e.col + r.axis * per_step;
      const float reach = 1.0001f * per_step * sqrtf(K::greater(r.beta2_max, 0)) + 0.002f;
      begin[i] = K::range_begin(middle - reach, m.cols);
      end[i] = K::range_end(middle + reach, m.cols);
    };
#pragma omp simd
    for (int i = 0; i < whole_vectors; ++i) find_row(i);
  }

  /// Returns their number. Whether a row has one piece or two cannot be predicted, so two are
  /// always written, and the next row overwrites what is not needed.
  SM_FN int list_pieces(int rows, Scratch& s) {
    Piece* pieces = s.pieces.data();
    int count = 0;
    for (int row = 0; row < rows; ++row) {
      const int begin = s.begin[row];
      const int needed = (s.end[row] - begin + kPiece - 1) / kPiece;
      pieces[count] = {row, begin};
      pieces[count + 1] = {row, begin + kPiece};
      for (int k = 2; k < needed; ++k) pieces[count + k] = {row, begin + k * kPiece};
      count += needed;
    }
    return count;
  }

  /// Lays the pieces' pixels end to end. `rho` starts at the box's first row.
  SM_FN void gather(const ScannerMetrics m, float event_col, const float* rho, int count,
                    Scratch& s) {
    float *n = s.n.data(), *mixed = s.m.data(), *exponent = s.exponent.data(),
          *term = s.term.data();
    for (int p = 0; p < count;
         ++p, n += kPiece, mixed += kPiece, exponent += kPiece, term += kPiece) {
      const int row = s.pieces[p].row, col = s.pieces[p].col;
      const float eta = s.eta[row], axis = s.axis[row], beta2_max = s.beta2_max[row];
      const float m0 = s.m0[row], n0 = s.n0[row], n1 = s.n1[row];
      const float* values = rho + row * m.pitch + col;
      const float first = static_cast<float>(col) - event_col;
      const auto width = static_cast<float>(m.cols - col);
#pragma omp simd simdlen(kPiece)
      for (int i = 0; i < kPiece; ++i) {
        const auto lane = static_cast<float>(i);
        const float beta = K::fmsub(first + lane, m.step, axis);
        const float value = values[i];
        n[i] = K::fmadd(n1, beta, n0);
        mixed[i] = K::fmsub(eta, beta, m0);
        exponent[i] = K::fnmadd(beta, beta, beta2_max + m.offset);
        term[i] = ((K::fnmadd(beta, beta, beta2_max) >= 0) & (lane < width)) ? value : 0.0f;
      }
    }
    std::fill_n(term, kPiece, 0.0f);
  }

  /// The first pass: P at every pixel, as pixel_inside() has it. Returns D.
  template <bool Chain>
  SM_FN float evaluate(int count, Scratch& s) {
    constexpr int kMostInOneSum = 1024;  // A longer sum of floats would miss the tolerance.
    const float *n = s.n.data(), *mixed = s.m.data(), *exponent = s.exponent.data();
    float* term = s.term.data();
    const int pixels = (count * kPiece + kLanes - 1) / kLanes * kLanes;
    double d = 0;
    for (int first = 0; first < pixels; first += kMostInOneSum) {
      const int last = std::min(first + kMostInOneSum, pixels);
      float sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(kLanes)
      for (int i = first; i < last; ++i) {
        const float root = K::inverse_root(n[i]);
        const float u = mixed[i] * root;
        const float x = K::fmadd(u, u, exponent[i]);
        const float value = (Chain ? K::exp_chain(x) : K::exp2_polynomial(x)) * root * term[i];
        term[i] = term[i] > 0 ? value : 0.0f;  // Outside the ellipse, P may be no number.
        sum += term[i];
      }
      d += sum;
    }
    return static_cast<float>(d);
  }

  /// The second pass. `totals` starts at the box's first row.
  SM_FN void scatter(const ScannerMetrics m, float weight, int count, const Scratch& s, U64* totals,
                     bool shared) {
    // Before AVX-512 no vector instruction turns floats into 64-bit integers. But adding 2^52 to a
    // double leaves its whole part in its low bits. That has room for a unit of 2^50.
    constexpr double kShifter = 0x1p52;
    const int shift = std::max(static_cast<int>(K::as_bits(m.unit) >> 23) - 127 - 50, 0);
    const double factor = double{weight} * m.unit / static_cast<double>(1 << shift);
    const auto whole = [=](float term) __attribute__((always_inline)) {
      return (std::bit_cast<U64>(term * factor + kShifter) - std::bit_cast<U64>(kShifter)) << shift;
    };
    for (int p = 0; p < count; ++p) {
      U64* total = totals + s.pieces[p].row * m.pitch + s.pieces[p].col;
      const float* term = &s.term[p * kPiece];
      if (shared) {
        for (int i = 0; i < kPiece; ++i) add_total(total + i, whole(term[i]), true);
      } else {
#pragma omp simd simdlen(kPiece)
        for (int i = 0; i < kPiece; ++i) total[i] += whole(term[i]);
      }
    }
  }

  SM_FN void project(const ScannerMetrics m, const PackedEvent& event, const float* rho, Scratch& s,
                     U64* totals, bool shared) {
    const auto e = K::event_track(m, event);
    const Box box = K::event_box(m, event);
    find_rows(m, e, box, s);
    const int count = list_pieces(box.rows, s);
    gather(m, e.col, rho + box.row0 * m.pitch, count, s);
    const float d = m.chain != 0 ? evaluate<true>(count, s) : evaluate<false>(count, s);
    scatter(m, K::event_weight(d), count, s, totals + kTallies + box.row0 * m.pitch, shared);
    add_total(totals + kTallyUsed, K::denominator_used(d), shared);
    add_total(totals + kTallyLog, K::denominator_log(e, d), shared);
  }
};

class OmpWarpBackend final : public EventLoopBackend {
 public:
  OmpWarpBackend(const Scanner& scanner, EventSpan events, const Settings& settings)
      : EventLoopBackend(scanner, events, settings) {
    for (int thread = 0; thread < settings.threads; ++thread)
      scratch_.emplace_back(largest_ellipse());
  }

  Placement placement() const override { return {team_, isa_name(isa_)}; }

 private:
  void project(const Work& work) override {
    with_isa(isa_, [&](auto traits) {
      for (const PackedEvent& event : work.events) {
        WarpKernel<decltype(traits)>::project(metrics_, event, work.rho, scratch_[work.thread],
                                              work.totals, work.shared);
      }
    });
  }

  std::vector<Scratch> scratch_;
};

}  // namespace

std::vector<BackendInfo> omp_warp_backends() {
  return {{.name = "omp-warp",
           .summary = "the paper's warp schedule: the lanes of `omp simd` loops share one event",
           .has_isa = true,
           .devices = host_devices,
           .create = creates<OmpWarpBackend>(),
           .api = "OpenMP",
           .schedule = "warp"}};
}

}  // namespace stripmlem
