// Whether a user's kernel is slower than the row of --relative-to, and when to stop measuring.
#pragma once

#include "bench/analyse/analysis.hpp"

namespace stripmlem {

/// The values are the program's exit statuses.
enum class Gate { kPassed = 0, kRegression = 1, kUndecided = 3 };

/// A user's kernel against the baseline's row.
struct Change {
  const Result* row;
  std::optional<Estimate> time;  ///< Its time over the baseline's. Nothing if either has none.

  /// "slower", "faster", "no significant difference" or "inconclusive".
  std::string verdict() const;
  Gate gate(double percent) const;
};

/// One for each of the user's other kernels.
std::vector<Change> changes(const Analysis& analysis, const Baseline& baseline);

/// A regression in any row, or else an undecided one. Without a limit, it passes.
Gate gate(const Analysis& analysis, const Baseline& baseline);

/// Whether the rows of a set have intervals so narrow that more rounds would add little.
bool is_precise(const Analysis& set);

}  // namespace stripmlem
