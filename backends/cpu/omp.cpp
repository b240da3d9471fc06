// `omp`: the paper's CPU schedule, and the baseline of every speed-up. A thread takes an event,
// walks its bounding box, tests each pixel, evaluates P inside, and keeps it for the second pass.
// It has the same hoisted terms, cheap exponential and instruction set as the others, but is
// compiled without vectorisation.
#include "backends/cpu/event_loop.hpp"
#include "common/kernel/scalar.hpp"

namespace stripmlem {
namespace {

struct Kept {
  int pixel;
  float term;  ///< P·ρ′.
};

template <class K>
[[gnu::always_inline]] inline void project_event(const ScannerMetrics m, const PackedEvent& event,
                                                 const float* rho, Kept* kept, U64* totals,
                                                 bool shared) {
  const auto e = K::event_terms(m, event);
  const Box box = K::event_box(m, event);
  int count = 0;
  float d = 0;
  for (int row = box.row0; row < box.row0 + box.rows; ++row) {
    const auto r = K::make_row(m, e, static_cast<float>(row));
    float row_sum = 0;  // One float sum over a large ellipse would miss the tolerance.
    for (int col = box.col0; col < box.col0 + box.cols; ++col) {
      const float beta = K::column_beta(m, e, r, col);
      if (!K::is_inside(r, beta)) continue;
      const int pixel = row * m.pitch + col;
      const float term = K::pixel_inside(m, r, beta) * rho[pixel];
      kept[count++] = {pixel, term};
      row_sum += term;
    }
    d += row_sum;
  }

  const float weight = K::event_weight(d);
  for (int i = 0; i < count; ++i) {
    const float share = kept[i].term * weight;
    const U64 total =
        K::kBitwise ? K::round_to_bits(share) : static_cast<std::int64_t>(share * m.unit);
    add_total(totals + kCounters + kept[i].pixel, total, shared);
  }
  add_total(totals + kTallyUsed, K::denominator_used(d), shared);
  add_total(totals + kTallyLog, K::denominator_log(e, d), shared);
}

class OmpBackend final : public EventLoopBackend {
 public:
  OmpBackend(const Scanner& scanner, EventSpan events, const Settings& settings)
      : EventLoopBackend(scanner, events, settings), kept_(settings.threads) {
    const Box box = largest_ellipse();
    for (Buffer<Kept>& kept : kept_) kept.resize(static_cast<std::size_t>(box.rows) * box.cols);
  }

  Placement placement() const override { return {team_, isa_name(isa_) + " scalar"}; }

 private:
  void project(const Work& work) override {
    metrics_.arithmetic == Arithmetic::kBitwise ? project_as<true>(work) : project_as<false>(work);
  }

  template <bool Bitwise>
  void project_as(const Work& work) {
    with_isa(isa_, [&](auto traits) {
      using K = ScalarKernel<Bitwise, decltype(traits)::kHasFma, false>;
      for (const PackedEvent& event : work.events) {
        project_event<K>(metrics_, event, work.rho, kept_[work.thread].data(), work.totals,
                         work.shared);
      }
    });
  }

  std::vector<Buffer<Kept>> kept_;
};

}  // namespace

std::unique_ptr<Backend> make_omp(const Scanner& scanner, EventSpan events,
                                  const Settings& settings) {
  return std::make_unique<OmpBackend>(scanner, events, settings);
}

}  // namespace stripmlem
