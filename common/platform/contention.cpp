#include "common/platform/contention.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <utility>

#include "common/platform/stopwatch.hpp"
#include "common/platform/workers.hpp"

namespace stripmlem {
namespace {

constexpr double kIntervalSeconds = 0.02;  // Several of the scheduler's time slices.
constexpr double kLongIteration = 0.05;    // Beyond this, waiting for a slice matters little.
constexpr double kTrialsShare = 1.0 / 20;  // Of the time, at most, goes to trials that lose.

long preemptions_so_far() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_nivcsw;
}

}  // namespace

void Contention::run(const std::function<void()>& iterate) {
  const OneThread limit(alone_);
  const long before = preemptions_so_far();
  const Stopwatch watch;
  iterate();
  record(watch.seconds(), preemptions_so_far() - before);
}

void Contention::record(double seconds, long preemptions) {
  seconds_ += seconds;
  fastest_ = std::min(fastest_, seconds);
  interval_ = {interval_.seconds + seconds, interval_.iterations + 1,
               interval_.preemptions + preemptions};
  if (threads_ == 1 || interval_.seconds < kIntervalSeconds) return;
  const Interval last = std::exchange(interval_, {});

  if (const Interval rival = std::exchange(rival_, {}); rival.iterations > 0) {
    const bool has_lost = last.mean() > rival.mean();
    if (has_lost) alone_ = !alone_;
    next_trial_ = seconds_ + (has_lost ? last : rival).seconds / kTrialsShare;
    return;
  }
  // One thread might take `threads_` times as long, so it is tried only once the run has taken
  // that.
  const bool is_crowded =
      last.preemptions >= 2 && fastest_ < kLongIteration && seconds_ >= fastest_ * threads_;
  if (seconds_ >= next_trial_ && (alone_ || is_crowded)) {
    rival_ = last;
    alone_ = !alone_;
  }
}

}  // namespace stripmlem
