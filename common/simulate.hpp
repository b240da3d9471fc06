#pragma once

#include <cstdint>
#include <optional>

#include "common/attenuation.hpp"
#include "common/event.hpp"
#include "common/phantom.hpp"
#include "common/scanner.hpp"

namespace stripmlem {

inline constexpr std::uint64_t kDefaultSeed = 1;

struct Simulation {
  Scanner scanner;
  Phantom phantom = paper_phantom();
  std::uint64_t seed = kDefaultSeed;
  std::optional<Attenuation> attenuation;
  double randoms = 0;  ///< The share of the events that are random coincidences.
  std::optional<double> source_thickness;  ///< In mm. It goes with the scanner's strip size.
};

/// Histograms of where the simulated pairs really came from. They have the scanner's shape.
struct Truth {
  Image detected;  ///< The ideal ρ′.
  Image emitted;   ///< The true activity, in the unit of a reconstruction's.
};

/// Detected events `first` to `first + count`. Event i depends only on the simulation and on i: not
/// on the threads, the instruction set or the C library. The events are added to `truth`, if
/// it is given. Throws InputError if the scanner sees next to nothing of the phantom. `threads` 0
/// means default_threads().
Events simulate(const Simulation& simulation, std::uint64_t first, std::uint64_t count,
                int threads = 0, Truth* truth = nullptr);

/// What a delayed coincidence window would count: other randoms of the same distribution.
inline Simulation delayed_window(Simulation simulation) {
  simulation.seed = ~simulation.seed;
  simulation.randoms = 1;
  return simulation;
}

/// Throws InputError if the scanner sees next to nothing of the phantom.
inline void check_is_seen(const Simulation& simulation) { simulate(simulation, 0, 64, 1); }

}  // namespace stripmlem
