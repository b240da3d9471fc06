#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <tuple>
#include <vector>

#include "bench/run/estimate.hpp"
#include "common/backend.hpp"
#include "validation/validate.hpp"

namespace stripmlem {

/// The state of a row's device, as far as it can be read.
struct Conditions {
  std::string driver;
  std::vector<double> core_mhz;  ///< In each round.
  std::optional<double> memory_mhz, power_limit_watts;
  std::optional<double> joules;  ///< Per iteration.
  std::string throttled_by;      ///< Empty if it was not.
  bool power_limited = false;    ///< That is normal under load, and no trouble.
  bool shared = false;           ///< Whether another process was on the GPU.

  /// What makes the row's time doubtful, in words; empty if nothing does.
  std::string trouble() const {
    const std::string other = shared ? "another process was on the GPU" : "";
    if (throttled_by.empty()) return other;
    return "the GPU was throttled by " + throttled_by + (shared ? ", and " : "") + other;
  }
};

/// A row's sample in one round. Rows are compared round by round.
struct Round {
  int number = 0;          ///< Counted through all sets of one number of events.
  double seconds = 0;      ///< For a whole iteration: a share's time is multiplied by `shares`.
  int shares = 1;          ///< Into how many the iteration was divided.
  double peak_flops = 0;   ///< Of the row's threads or its GPU, in this round.
  bool disturbed = false;  ///< Whether other work took its CPUs.
};

/// The back ends that every row is compared with: the paper's CPU code, and a vectorised CPU.
inline constexpr const char* kScalarBase = "omp";
inline constexpr const char* kVectorBase = "simd";

/// The iterations that an image is taken to need.
inline constexpr int kImageIterations = 25;

/// One back end on one device and one number of events.
struct Result {
  std::string backend;
  std::string api, schedule, plugin;  ///< As in BackendInfo.
  Device device;
  int device_number = 0;
  int asked_threads = 0;
  std::string asked_isa;
  Placement placement;
  std::uint64_t events = 0;
  std::uint64_t pixels = 0;  ///< Inside all ellipses.
  double setup_seconds = 0;
  double tuning_seconds = 0;           ///< An API's start-up and compiler, and trial launches.
  std::vector<double> seconds;         ///< Of each whole iteration,
  std::vector<double> cpu_seconds;     ///< and what this process's threads spent in it.
  std::vector<double> device_seconds;  ///< By a GPU's own clock, if its API has one.
  std::vector<Round> rounds;
  Conditions conditions;
  std::string busy;  ///< The signs of other work on the machine during its rounds, if any.
  std::optional<Verdict> verdict;  ///< The worst of the samples'; nothing if it did not run.
  std::string digest;              ///< In bitwise mode.
  bool same_work = true;           ///< As in BackendInfo.
  std::string failure;             ///< Empty for a pass.
  bool finished = false;           ///< Whether it needs no more rounds.

  /// What tells it from a run's other rows.
  auto key() const { return std::tie(backend, events, device_number, asked_threads, asked_isa); }
  /// The back end, with a mark for a user's kernel or another algorithm.
  std::string label() const { return backend + (!plugin.empty() ? " +" : same_work ? "" : " *"); }
  bool passed() const { return failure.empty(); }
  /// Whether there is anything to show: a failure, or a whole iteration.
  bool has_outcome() const { return !passed() || !seconds.empty(); }

  double median() const { return quantile(seconds, 0.5); }
  /// The median, with the interval that its rounds give.
  Estimate time() const;
  /// Half the distance between the samples' quartiles, over the median.
  double spread() const {
    return (quantile(seconds, 0.75) - quantile(seconds, 0.25)) / 2 / median();
  }
  std::optional<double> device_median() const {
    return device_seconds.empty() ? std::nullopt : std::optional(quantile(device_seconds, 0.5));
  }
  double image_seconds() const { return setup_seconds + kImageIterations * median(); }
  /// The median of its rounds' peaks; 0 if there was no probe.
  double peak_flops() const;
  /// The flops that the device could have done in the time spent on one pixel.
  std::optional<Estimate> cost() const;
};

/// How many times as fast `row` is as `base`: the median of their ratios in the rounds that both
/// had. Rows of different sets are compared through a row of `all` that was in both. Nothing if one
/// failed.
std::optional<Estimate> speed_ratio(const Result& row, const Result& base,
                                    std::span<const Result> all);

/// The last signs of a busy machine that any of the rows has; empty if none has.
std::string signs_in(std::span<const Result> rows);

/// Whether a row stands for its back end and device: it has the run's most threads and the widest
/// vectors, which come first. One with a single lane is a schedule of its own. The report has the
/// same rule.
inline bool is_main(const Result& row, std::span<const Result> all) {
  const auto is_like = [&](const Result& r) {
    return r.backend == row.backend && r.device_number == row.device_number &&
           r.events == row.events && (r.asked_isa == kOneLane) == (row.asked_isa == kOneLane);
  };
  return &*std::ranges::find_if(all, is_like) == &row;
}

}  // namespace stripmlem
