#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "reconstruction/models/binned/kernel.hpp"

namespace stripmlem::binned {

/// Counts the events in each bin, and adds up their places in it and the products of those. All
/// sums are integers, so they do not depend on the order of the events.
///
/// Each worker adds to packed tallies of its own, which stay in its caches, and carries a full one
/// to the shared totals.
class Histogram {
 public:
  /// Per bin: the count, and then a Tally's other fields in their order.
  static constexpr std::size_t kSums = 8;

  Histogram(const Bins& bins, const Kernel& kernel, int workers);

  /// Different workers may call this at once.
  void add(int worker, EventSpan events);
  /// The sums so far. It brings the workers' tallies in, on that many threads.
  std::span<const std::uint64_t> totals(int threads);

  /// Returns what takes back all events that come after this call.
  std::function<void()> bookmark(int threads);

 private:
  Bins bins_;
  Kernel kernel_;
  Buffer<std::uint64_t> totals_;
  std::vector<Buffer<Tally>> tallies_;  ///< Their last is for the events outside.
};

/// The events per bin. Along each axis, a bin shares its own with both neighbours by the quadratic
/// B-spline. That keeps each event's place, and blurs all alike. Linear shares would blur an event
/// less the nearer it is to a bin's centre, so that a lattice of events would beat against the
/// bins.
std::vector<float> shared_counts(const Bins& bins, std::span<const std::uint64_t> totals);

/// The same for two random halves of the events. The events are drawn from each
/// bin's totals, so the result depends on the `seed` but not on their order.
std::array<std::vector<float>, 2> split_counts(const Bins& bins,
                                               std::span<const std::uint64_t> totals,
                                               std::uint64_t seed);

/// A sum of the eight random bytes that is near enough to a standard Gaussian.
inline double gaussian_of(std::uint64_t bits) {
  int sum = -1020;
  for (; bits != 0; bits >>= 8) sum += static_cast<int>(bits & 0xFF);
  return sum / 209.0;
}

/// Along each axis, every bin takes `share` of its own value from both neighbours. That keeps the
/// sum and the mean, and takes 2·`share` bins² off the variance. It takes less where a neighbour
/// could become negative. A negative `share` undoes this for smooth values.
std::vector<float> sharpened(const Bins& bins, std::vector<float> values, double share);

}  // namespace stripmlem::binned
