#pragma once

#include "bench/measure/workload.hpp"
#include "bench/plan/selection.hpp"
#include "bench/sensors/instruments.hpp"
#include "bench/sensors/monitor.hpp"
#include "common/iteration.hpp"

namespace stripmlem {

/// Rounds come in cycles of so many. In each cycle, every row does whole iterations.
inline constexpr int kCycle = 12;

/// How long to measure.
struct Method {
  int repetitions = 0;  ///< 0 leaves the number of rounds open.
  Baseline baseline;
  bool may_release_apis = false;  ///< As in BenchOptions.
};

/// What all rows of one number of events are measured with.
struct RunContext {
  Workload& workload;
  const Ranks& ranks;
  Instruments& instruments;
  Method method;

  /// Whether `condition` holds on any rank. All ranks must decide alike, or they would wait for
  /// ever.
  bool on_any_rank(bool condition) const { return ranks.max(condition ? 1 : 0) > 0; }
  double now() const { return ranks.max(instruments.now()); }
};

/// A back end that is set up, and adds a sample to its row in each round. It validates every timed
/// iteration, and throws WrongImage for a wrong one. If the back end throws, so does this.
class Sampler {
 public:
  /// Sets the back end up and warms it up.
  Sampler(const Candidate& candidate, const RunContext& run, Result& row);

  /// Whether it has a sample in a cycle's round `turn`.
  bool takes_part(int turn) const { return turn % period_ == 0; }
  /// Returns the round's time, of which the caller fills in the rest.
  Round sample();
  /// About how long an iteration takes.
  double iteration_seconds() const { return iteration_; }

 private:
  void set_up();
  void warm_up();
  void choose_shares();
  /// kWall leaves the CPU time at 0, and makes no system call.
  enum class Clocks { kBoth, kWall };
  /// Runs `work` between barriers, and gives the slowest rank's time.
  Timing time(const std::function<void()>& work, Clocks clocks = Clocks::kBoth);
  /// `counts_threads` is for a user's kernel, which does not tell how many it has.
  Timing time_iteration(Clocks clocks = Clocks::kBoth, bool counts_threads = false);
  Timing time_gpu_burst();
  Timing time_cpu_burst();
  Timing time_share();
  void keep_busy(double seconds);
  const Image& next_image() const { return run_.workload.start(image_); }
  /// For work that is not timed. It is never the image of the next timed iteration.
  const Image& other_image() const { return run_.workload.start(1 - image_); }
  void judge(Update update);
  void add_iteration(Timing timing);

  const Candidate& candidate_;
  const RunContext& run_;
  Result& row_;
  int image_ = 0;                       ///< The start image of the next timed iteration.
  std::array<Update, 2> passed_;        ///< The last valid result, by start image.
  std::array<std::string, 2> digests_;  ///< By start image.
  bool on_gpu_;
  std::optional<JointBackend> backend_;
  DeviceMonitor monitor_;
  double iterations_ = 0;  ///< In the current sample.
  double iteration_ = 0;
  int period_ = 1;
  std::optional<Timing> early_;  ///< A first iteration that was too long to be only a warm-up.
  Share next_share_;
  Update shares_sum_;   ///< The result so far of the current iteration.
  Timing shares_time_;  ///< The time so far of the current iteration.
};

/// About how long a row is sampled if an iteration takes that long.
double sampling_seconds(double iteration, int repetitions);

}  // namespace stripmlem
