// When to stop MLEM, by cross-validation (docs/specification.md).
#pragma once

#include <functional>

#include "reconstruction/models/binned/projector.hpp"

namespace stripmlem::binned {

inline constexpr int kMostIterations = 200;

struct StoppingProblem {
  std::span<const std::uint64_t> totals;  ///< Histogram::totals().
  Corrections corrections;
  Image support;               ///< The pixels that are 0 in this stay so.
  std::vector<bool> hidden;    ///< The error of these pixels does not count.
  std::function<void()> poll;  ///< Called before each trial iteration, if it is set.
};

/// The iteration of MLEM with momentum whose activity has the least estimated L2 error. The
/// projector's counts and corrections are replaced.
int best_iteration(Projector& projector, StoppingProblem problem);

}  // namespace stripmlem::binned
