// This file alone is compiled with contraction on, which turns a·b + c into an FMA.
#include "bench/sensors/peak.hpp"

#include <algorithm>
#include <ctime>

#include "bench/analyse/estimate.hpp"
#include "common/platform/isa.hpp"
#include "common/platform/stopwatch.hpp"

namespace stripmlem {
namespace {

constexpr int kProbes = 3;
// Enough to fill the pipelines. x86 has as few as 16 registers, and Arm has 32. A Neoverse V2 needs
// 16 chains, for four pipelines with a latency of four cycles.
#ifdef __aarch64__
constexpr int kChains = 24;
#else
constexpr int kChains = 12;
#endif

template <int Lanes>
struct Floats {
  typedef float Vector __attribute__((vector_size(4 * Lanes)));  // `using` would lose the size.
};

/// Returns the flops done.
template <int Lanes>
[[gnu::always_inline]] inline double run_chains(long steps) {
  using Vector = typename Floats<Lanes>::Vector;
  volatile float start = 0.5f;  // Volatile, here and below, keeps the loop from being removed.
  const Vector factor = Vector{} + start * 1e-9f;
  Vector chains[kChains];
  for (int k = 0; k < kChains; ++k) chains[k] = factor + static_cast<float>(k + 1);
  for (long step = 0; step < steps; ++step) {
    // The sum replaces the addend, which is the only form that NEON has without a move.
#pragma GCC unroll 24
    for (Vector& chain : chains) chain += chain * factor;
  }
  Vector sum{};
  for (const Vector& chain : chains) sum += chain;
  for (int lane = 0; lane < Lanes; ++lane) start = sum[lane];
  return 2.0 * Lanes * kChains * static_cast<double>(steps);
}

double run_widest_chains() {
  constexpr long kSteps = 30'000;
  double flops = 0;
  with_isa(supported_isas().front(),
           [&](auto traits) { flops = run_chains<decltype(traits)::kRegisterFloats>(kSteps); });
  return flops;
}

double thread_seconds() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

}  // namespace

PeakProbe run_probe(int threads, const std::function<double()>& step,
                    const std::function<bool()>& is_over) {
  double flops = 0;
  double running = 0;
  double present = 0;
  const Stopwatch watch;
#pragma omp parallel num_threads(threads) reduction(+ : flops, running, present)
  {
    running -= thread_seconds();
    do {
      flops += step();
    } while (!is_over());
    running += thread_seconds();
    present += watch.seconds();
  }
  return {flops, 1 - running / present};
}

PeakProbe probe_peak(int threads, const Ranks& ranks) {
  constexpr double kSeconds = 0.01;
  double best = 0;
  std::vector<double> off_cpu;
  for (int probes = 0; probes < kProbes; ++probes) {
    ranks.barrier();
    const Stopwatch watch;
    const PeakProbe probe = run_probe(std::max(threads, 1), run_widest_chains,
                                      [&] { return watch.seconds() >= kSeconds; });
    const double seconds = ranks.max(watch.seconds());
    off_cpu.push_back(probe.off_cpu);
    best = std::max(best, ranks.sum(probe.flops) / seconds);
  }
  return {best, quantile(off_cpu, 0.5)};
}

double probe_peak(const BackendInfo& info, const Settings& settings, const Ranks& ranks) {
  if (!info.run_fmas) return 0;
  double best = 0;
  ranks.run_collectively([&] {
    info.run_fmas(settings, 1);  // Compiles the kernel.
    // The probes grow until a launch's overhead no longer counts, which also raises the clocks.
    for (int steps = 8, probes = 0; probes < kProbes;) {
      const Stopwatch watch;
      const double flops = info.run_fmas(settings, steps);
      const double seconds = watch.seconds();
      best = std::max(best, flops / seconds);
      if (seconds < 0.03 && steps < 1 << 24) {
        steps *= 2;
      } else {
        ++probes;
      }
    }
  });
  return ranks.sum(best);
}

}  // namespace stripmlem
