#pragma once

#include <cstdint>

#include "common/event.hpp"
#include "common/phantom.hpp"
#include "common/scanner.hpp"

namespace stripmlem {

inline constexpr std::uint64_t kDefaultSeed = 1;

struct Simulation {
  Scanner scanner;
  Phantom phantom = paper_phantom();
  std::uint64_t seed = kDefaultSeed;
  double gamma = 0;  ///< The errors' correlation, in 1/mm².
};

/// Detected events `first` to `first + count`. Event i depends only on the simulation and on i: not
/// on the threads, the instruction set or the C library. If `origins` is given, it becomes the
/// histogram of the true emission points. Throws InputError if the scanner sees next to nothing of
/// the phantom. `threads` 0 means default_threads().
Events simulate(const Simulation& simulation, std::uint64_t first, std::uint64_t count,
                int threads = 0, Image* origins = nullptr);

/// Throws InputError if the scanner sees next to nothing of the phantom.
inline void check_is_seen(const Simulation& simulation) { simulate(simulation, 0, 64, 1); }

}  // namespace stripmlem
