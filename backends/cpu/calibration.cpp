// Whether the compiler has vectorised the tuned schedule's `omp simd` loops.
#include "backends/cpu/tuned_backend.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <map>
#include <mutex>

#include "common/errors/error.hpp"

namespace stripmlem {

double time_ratio(const LaneKernel& kernel, const LaneKernel& yardstick) {
  using Clock = std::chrono::steady_clock;
  const Scanner scanner{.n_y = 33, .n_z = 17};
  Events events(1024);
  std::ranges::fill(events, Event{1, -1, 1});
  const Image rho = scanner.image(1);
  LaneBackend first(scanner, events, {.threads = 1}, kernel, {1});
  LaneBackend second(scanner, events, {.threads = 1}, yardstick, {1});
  std::array best = {Clock::duration::max(), Clock::duration::max()};
  for (int trial = 0; trial < 10; ++trial) {
    const Clock::time_point start = Clock::now();
    (trial % 2 == 0 ? first : second).iterate(rho);
    best.at(trial % 2) = std::min(best.at(trial % 2), Clock::now() - start);
  }
  return static_cast<double>(best[0].count()) / static_cast<double>(best[1].count());
}

std::string describe_loops(Isa isa) {
  constexpr double kMostRatio = 3;
  static std::mutex mutex;
  static std::map<Isa, std::string> known;
  const std::lock_guard lock(mutex);
  const auto [entry, is_new] = known.try_emplace(isa, isa_name(isa));
  try {
    if (is_new && time_ratio(loop_kernel(isa, false), highway_kernel(isa, false)) > kMostRatio) {
      entry->second += ", poorly vectorised";
    }
  } catch (const Unavailable&) {
    entry->second += ", vectors unchecked";
  }
  return entry->second;
}

}  // namespace stripmlem
