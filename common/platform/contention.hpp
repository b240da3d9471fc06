// A parallel region ends when its last thread does. On a busy machine that thread may first wait
// milliseconds for a CPU, so an iteration of short regions can take several times as long on all
// threads as on one. A reconstruction notices this, and then iterates on one thread. The benchmark
// never does: its rows keep the threads that they name.
#pragma once

#include <functional>

namespace stripmlem {

/// Chooses between all threads and one, by timing a few iterations of each.
class Contention {
 public:
  explicit Contention(int threads) : threads_(threads) {}

  /// Calls `iterate` with the threads that are now chosen, and records what it took.
  void run(const std::function<void()>& iterate);

  /// Whether the next iteration should have one thread.
  bool is_alone() const { return alone_; }
  /// `preemptions` is how often the system took a CPU from the process during the iteration.
  void record(double seconds, long preemptions);

 private:
  /// Consecutive iterations that are judged together.
  struct Interval {
    double seconds = 0;
    int iterations = 0;
    long preemptions = 0;

    double mean() const { return seconds / iterations; }
  };

  int threads_;
  bool alone_ = false;
  Interval interval_;       ///< The one that is filling.
  Interval rival_;          ///< The last of the other choice, while this choice is on trial.
  double fastest_ = 1e300;  ///< Of all iterations.
  double seconds_ = 0;      ///< All iterations together.
  double next_trial_ = 0;   ///< The value of `seconds_` from which the other choice may be tried.
};

}  // namespace stripmlem
