// This file alone is compiled with contraction on, which turns a·b + c into an FMA.
#include "bench/peak.hpp"

#include <benchmark/benchmark.h>

#include <algorithm>

#include "cli/progress.hpp"
#include "common/isa.hpp"

namespace stripmlem {
namespace {

constexpr int kChains = 12;  // Enough to fill the pipelines, and few enough for 16 registers.

template <int Lanes>
struct Floats {
  typedef float Vector __attribute__((vector_size(4 * Lanes)));  // `using` would lose the size.
};

/// Returns the flops done.
template <int Lanes>
[[gnu::always_inline]] inline double run_chains(long steps) {
  using Vector = typename Floats<Lanes>::Vector;
  float start = 0.5f;
  benchmark::DoNotOptimize(start);
  const Vector factor = Vector{} + start;
  Vector chains[kChains];
  for (int k = 0; k < kChains; ++k) chains[k] = factor + static_cast<float>(k);
  for (long step = 0; step < steps; ++step) {
#pragma GCC unroll 12
    for (Vector& chain : chains) chain = chain * factor + factor;
  }
  Vector sum{};
  for (const Vector& chain : chains) sum += chain;
  float result = 0;
  for (int lane = 0; lane < Lanes; ++lane) result += sum[lane];
  benchmark::DoNotOptimize(result);
  return 2.0 * Lanes * kChains * static_cast<double>(steps);
}

}  // namespace

double measure_peak_flops(int threads, const Ranks& ranks) {
  constexpr int kRuns = 10;
  constexpr long kSteps = 10'000'000;
  double best = 0;
  for (int run = 0; run < kRuns; ++run) {
    double flops = 0;
    ranks.barrier();
    const Stopwatch watch;
#pragma omp parallel num_threads(threads) reduction(+ : flops)
    with_isa(supported_isas().front(), [&](auto traits) {
      flops += run_chains<decltype(traits)::kRegisterFloats>(kSteps / (1 + threads / 256));
    });
    const double seconds = ranks.max(watch.seconds());
    best = std::max(best, ranks.sum(flops) / seconds);
  }
  return best;
}

}  // namespace stripmlem
