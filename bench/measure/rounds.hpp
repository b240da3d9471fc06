// Measures the rows of one set in rounds, so that the machine's drift cancels in their ratios
// (docs/benchmark.md).
#pragma once

#include "bench/measure/peaks.hpp"

namespace stripmlem {

/// What the measuring tells the rest of the program. `row` is an index of the candidates.
struct RoundListener {
  virtual ~RoundListener() = default;
  virtual void setting_up(std::size_t /*row*/) {}
  /// A row's own code is about to run, or none is if `row` is empty.
  virtual void running(std::optional<std::size_t> /*row*/) {}
  /// A row has had `done` of its `planned` rounds, which are 0 for a row that has ended.
  virtual void sampled(std::size_t /*row*/, double /*iteration_seconds*/, int /*done*/,
                       int /*planned*/) {}
  /// A row for each candidate, as far as they have come, and the CPU's peak so far.
  virtual void publish(std::span<const Result> /*rows*/, double /*peak_flops*/) {}
};

/// Adds samples to those of `rows` that `set` names. Afterwards each of them is finished, unless it
/// ran out of memory beside others. A failure is noted in its row; only an InputError is thrown.
void measure_set(std::span<const Candidate> candidates, std::span<const std::size_t> set,
                 std::span<Result> rows, const RunContext& run, Peaks& peaks,
                 RoundListener& listener);

}  // namespace stripmlem
