// Measures rows in rounds, so that the machine's drift cancels in their ratios (docs/benchmark.md).
#pragma once

#include "bench/measuring/sampler.hpp"

namespace stripmlem {

/// What the rounds tell the rest of the program. `candidate` is an index.
struct RoundListener {
  virtual ~RoundListener() = default;
  virtual void setting_up(std::size_t /*candidate*/) {}
  /// A row has had `done` of its `planned` rounds, which are 0 for a row that has ended.
  virtual void sampled(std::size_t /*candidate*/, double /*iteration_seconds*/, int /*done*/,
                       int /*planned*/) {}
  /// Its back end cannot run. The listener may throw.
  virtual void unavailable(std::size_t /*candidate*/, const Unavailable& /*error*/) {}
  /// All rows that have something to show, and the CPU's peak so far.
  virtual void publish(std::span<const Result> /*rows*/, double /*peak_flops*/) {}
};

/// Returns a row for each candidate that can run, in their order. It carries on from the rows of
/// `earlier`, which only the root rank has. A failure of a back end is noted in its row; only an
/// InputError is thrown.
std::vector<Result> measure(std::span<const Candidate> candidates, const Rig& rig,
                            std::span<const Result> earlier, RoundListener& listener);

/// Fails those results for one list of events whose digest is not the most common one.
void compare_digests(std::span<Result> results);

}  // namespace stripmlem
