#pragma once

#include "bench/plan/selection.hpp"
#include "common/platform/stopwatch.hpp"

namespace stripmlem {

/// Iterates one back end for a profiler, with no reference, probe or validation. Without
/// `repetitions`, it goes on until the iterations outweigh all that `program` has seen before them.
void profile(const Candidate& candidate, const Scanner& scanner, EventSpan events, int repetitions,
             const Stopwatch& program, const Ranks& ranks);

}  // namespace stripmlem
