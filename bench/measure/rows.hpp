#pragma once

#include "bench/measure/rounds.hpp"

namespace stripmlem {

/// Plans and measures one set after another, until each candidate has its row for the run's events.
/// It carries on from the rows of `earlier`, which only the root rank has.
std::vector<Result> measure_rows(std::span<const Candidate> candidates, const RunContext& run,
                                 std::span<const Result> earlier, RoundListener& listener);

}  // namespace stripmlem
