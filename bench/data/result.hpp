// What the measuring stage hands on: raw samples with their validation.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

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
  int set = 0;             ///< The number of its set's first round.
};

enum class Failure {
  kNone,
  kOutOfMemory,  ///< The only kind after which a row may be tried again, with fewer beside it.
  kWrongImage,
  kDeviceFault,  ///< It has left its API unusable.
  kUnavailable,  ///< It cannot run here, and is listed under the table.
  kError,        ///< Any other.
};

/// The back ends that every row is compared with: the paper's CPU code, and the tuned SIMD code.
inline constexpr const char* kScalarBase = "omp";
inline constexpr const char* kSimdBase = "simd";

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
  std::uint64_t pixels = 0;    ///< Inside all ellipses.
  double startup_seconds = 0;  ///< Its API's driver, context and compiler.
  double setup_seconds = 0;
  double tuning_seconds = 0;        ///< Trial launches.
  std::vector<double> seconds;      ///< Wall time of each whole iteration.
  std::vector<double> cpu_seconds;  ///< The CPU time of this process's threads in each iteration.
  std::vector<double> device_seconds;  ///< By a GPU's own clock, if its API has one.
  std::vector<Round> rounds;
  Conditions conditions;
  std::string busy;  ///< The signs of other work on the machine during its rounds, if any.
  std::optional<Verdict> verdict;  ///< The worst of the samples'; nothing if it did not run.
  std::string digest;              ///< In bitwise mode, from the first start image.
  bool same_work = true;           ///< As in BackendInfo.
  Failure failure = Failure::kNone;
  std::string cause;       ///< Of the failure, in words.
  bool finished = false;   ///< Whether it needs no more rounds.
  bool duplicate = false;  ///< Whether it ignored --threads, and so repeats another row.

  /// What tells it from a run's other rows.
  auto key() const { return std::tie(backend, events, device_number, asked_threads, asked_isa); }
  /// A mark for a user's kernel or another algorithm, to follow its name.
  std::string mark() const { return !plugin.empty() ? " +" : same_work ? "" : " *"; }
  bool passed() const { return failure == Failure::kNone; }
  /// Whether there is anything to show: a whole iteration, or a failure that is final.
  bool has_outcome() const {
    if (duplicate || failure == Failure::kUnavailable) return false;
    return passed() ? !seconds.empty() : finished;
  }
};

struct SkipReason {
  std::string text;
  bool concerns_gpu = false;  ///< Whether the machine has a GPU that the back end cannot use.

  auto operator<=>(const SkipReason&) const = default;
};

/// The back ends that did not run, by reason.
using Skipped = std::map<SkipReason, std::vector<std::string>>;

/// Lists a back end under a reason, once.
inline void add_skipped(Skipped& skipped, const std::string& backend, const SkipReason& reason) {
  if (std::ranges::count(skipped[reason], backend) == 0) skipped[reason].push_back(backend);
}

/// The row that --relative-to names, and the limit of --fail-above.
struct Baseline {
  std::string row;
  std::optional<double> percent;
};

}  // namespace stripmlem
