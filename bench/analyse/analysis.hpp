// From samples to times, ratios and intervals (docs/benchmark.md). Nothing in this folder does any
// input or output, or runs a kernel.
#pragma once

#include <map>
#include <span>

#include "bench/analyse/estimate.hpp"
#include "bench/data/result.hpp"

namespace stripmlem {

using Rows = std::span<const Result>;

/// The iterations that an image is taken to need.
inline constexpr int kImageIterations = 25;

/// The figures of some rows, which must outlive it. Each row that passed has at least one round.
class Analysis {
 public:
  explicit Analysis(Rows rows);

  Rows rows() const { return rows_; }

  /// Seconds per iteration of a row that passed.
  Estimate time(const Result& row) const;
  /// The API's start-up, the set-up and kImageIterations.
  double image_seconds(const Result& row) const;
  /// How many times as fast `row` is as `base`. Nothing if one of them failed.
  std::optional<Estimate> ratio(const Result& row, const Result& base) const;

  /// The row of the back end `name` that has the events and, on a CPU, the threads of `row`; or
  /// null.
  const Result* partner(const Result& row, const std::string& name) const;
  /// The ratio to that row, if there is one.
  std::optional<Estimate> speed_up(const Result& row, const std::string& name) const;

 private:
  void fit(std::uint64_t events, int set);
  std::optional<Estimate> paired(const Result& row, const Result& base) const;

  Rows rows_;
  std::map<std::pair<const Result*, int>, double> fitted_;  ///< Seconds, by CPU row and set.
};

/// Half the distance between the samples' quartiles, over their median. It needs two samples.
std::optional<double> spread(const Result& row);
/// The median of its rounds' peaks, if there was a probe.
std::optional<Estimate> peak_flops(const Result& row);
/// The flops that the device could have done in the time spent on one pixel.
std::optional<Estimate> flops_per_pixel(const Result& row);
/// The last signs of a busy machine that any of the rows has; empty if none has.
std::string signs_in(Rows rows);

/// Fails those rows of one list of events whose digest is not the most common one.
void compare_digests(std::span<Result> rows);

}  // namespace stripmlem
