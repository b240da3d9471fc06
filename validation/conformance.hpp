// The one suite that every back end passes, on every device and instruction set.
#pragma once

#include <string>
#include <vector>

#include "common/backend.hpp"

namespace stripmlem::conformance {

/// One line for each case that went wrong.
using Failures = std::vector<std::string>;

struct Problem {
  std::string name;
  Scanner scanner;
  Events events;
  Image rho;
};

/// Seeded. `events` is about how many the larger problems have.
std::vector<Problem> conformance_problems(int events);

/// `events` events of the paper's set-up, with an image that is not uniform.
Problem paper_problem(int events);

/// Problems with enough similar events to fill cells.
std::vector<Problem> dense_problems();

/// The first of them: 96% of its 2e5 events are in cells.
Problem point_source();

/// A small one, for an interpreter.
Problem small_dense_problem(int events = 30'000);

struct DenseResult {
  std::uint64_t planned = 0;   ///< Placement::events_in_cells after the set-up.
  std::uint64_t in_cells = 0;  ///< Placement::events_in_cells after the iteration.
  Failures failures;
};

/// Checks one of those, and that no pixel is lit that the reference leaves at 0.
[[nodiscard]] DenseResult check_dense(const BackendInfo& info, const Settings& settings,
                                      const Problem& problem);

/// Checks them on a cells schedule, and that it keeps in cells what it should. The largest takes
/// most of the time, so a slow device may leave it to one that has the same arithmetic.
[[nodiscard]] Failures check_cells(const BackendInfo& info, const Settings& settings,
                                   bool is_slow = false);

/// Why one iteration is outside the tolerance; empty if it is inside.
std::string failure_of(const BackendInfo& info, const Settings& settings, const Problem& problem);

/// Checks all problems, each for two iterations of one back end object.
[[nodiscard]] Failures check_conformance(const BackendInfo& info, const Settings& settings,
                                         int events = 3000);

/// Checks that bitwise mode gives the bits of `expected` on all problems.
[[nodiscard]] Failures check_same_bits(const BackendInfo& info, Settings settings,
                                       const BackendInfo& expected, int events = 3000);

/// The digest of ρ′ after 25 bitwise iterations from 1, on the paper's scanner.
std::string digest_after_25(const BackendInfo& info, Settings settings, EventSpan events);

/// That of the standard problem (docs/bitwise.md).
inline constexpr const char* kDigestAfter25 = "d75cf2169489bcc5";

/// All of the above that apply to a back end, on the device of `settings`.
[[nodiscard]] Failures check_all(const BackendInfo& info, const Settings& settings);

}  // namespace stripmlem::conformance
