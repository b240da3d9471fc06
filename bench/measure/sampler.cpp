#include "bench/measure/sampler.hpp"

#include "validation/diagnose.hpp"

namespace stripmlem {
namespace {

// A short row gets a burst in each round, after a warm-up, since other rows have used the caches.
// On a CPU its sample is the mean over many time slices, and so meets the same load as a long
// iteration does. On a GPU it is the median of a few iterations.
constexpr double kLongestWarmed = 0.15;
constexpr double kBurstSeconds = 0.05;
constexpr std::size_t kBurstIterations = 5;

// A row that is longer than this is divided into shares, to keep the rounds short.
constexpr double kLongestShare = 0.6;

// A row that is longer than this needs no warm-up. If it cannot be divided, it sits some rounds
// out.
constexpr double kLongestWarmUp = 2;
constexpr int kLongestPeriod = 3;  // Four samples are the fewest with an interval.

// A GPU raises its clocks only under steady load, so it is kept busy before its samples.
constexpr double kFirstGpuWarmUp = 0.5;
constexpr double kGpuWarmUp = 0.1;

/// The least divisor of a cycle that is at least `least`, or the whole cycle.
int divisor_of_cycle(double least) {
  int divisor = 1;
  while (divisor < kCycle && (divisor < least || kCycle % divisor != 0)) ++divisor;
  return divisor;
}

}  // namespace

Sampler::Sampler(const Candidate& candidate, const RunContext& run, Result& row)
    : candidate_(candidate),
      run_(run),
      row_(row),
      on_gpu_(run.on_any_rank(candidate.device.is_gpu)),
      monitor_(candidate.device, run.ranks.on_node().parts, {}) {
  set_up();
  if (run.method.repetitions == 0 && !on_gpu_) choose_shares();
  if (next_share_.parts == 1) warm_up();
}

void Sampler::set_up() {
  const BackendInfo& info = *candidate_.info;
  const Scanner& scanner = run_.workload.scanner();
  const EventSpan events = run_.workload.events();
  const double start = run_.instruments.now();
  // A set-up for a few events starts a device's API and compiles its kernels.
  if (info.run_fmas) {
    Settings untuned = candidate_.settings;
    untuned.tune = false;
    const EventSpan few = events.first(std::min<std::size_t>(events.size(), 1024));
    run_.ranks.run_collectively([&] { make_backend(info, scanner, few, untuned); });
  }
  run_.ranks.barrier();
  const double started = run_.instruments.now();
  backend_.emplace(info, scanner, events, candidate_.settings, run_.ranks);
  const Placement placement = backend_->placement();
  const double set_up = run_.ranks.max(run_.instruments.now() - started - placement.tuning_seconds);
  const double tuning = run_.ranks.max(placement.tuning_seconds);
  // Only a context's first row waits for it here, but each would in a program of its own.
  const double own = run_.ranks.max(started - start);
  const std::string context = candidate_.context() + std::to_string(candidate_.settings.device);
  const double first = run_.instruments.first_start.try_emplace(context, own).first->second;
  if (!row_.rounds.empty()) return;
  row_.placement = placement;
  row_.setup_seconds = set_up;
  if (!info.run_fmas) return;
  row_.tuning_seconds = tuning;
  row_.startup_seconds = candidate_.driver_seconds + std::max(own, first);
}

void Sampler::choose_shares() {
  // A share with next to no events shows what each call costs, and a small one what the events
  // cost.
  constexpr int kTiny = 1 << 20;
  constexpr int kSmall = 8 * kCycle;
  if (!backend_->iterate_share(other_image(), {0, kSmall})) return;
  const double call = time([&] {
                        backend_->iterate_share(other_image(), {kTiny - 1, kTiny});
                      }).seconds;
  const double small = time([&] { backend_->iterate_share(other_image(), {1, kSmall}); }).seconds;
  iteration_ = call + kSmall * (small - call);
  const int parts = divisor_of_cycle(iteration_ / kLongestShare);
  if (parts * call < 0.02 * iteration_) next_share_.parts = parts;
}

void Sampler::warm_up() {
  Timing last = time_iteration();
  // A user's kernel may compile itself in its first call, and must get both images right.
  if (!row_.plugin.empty()) last = time_iteration(Clocks::kBoth, !on_gpu_);
  iteration_ = last.seconds;
  if (iteration_ >= kLongestWarmUp) {
    early_ = last;
    // Rows that sat out different rounds could hardly be compared.
    if (run_.method.repetitions == 0 && run_.method.baseline.row.empty())
      period_ = std::min(divisor_of_cycle(iteration_ / kLongestWarmUp), kLongestPeriod);
  } else if (on_gpu_) {
    keep_busy(kFirstGpuWarmUp);
    if (run_.ranks.count() > 1) return;
    row_.conditions.joules = monitor_.gpu_joules([&] {
      backend_->iterate(other_image());
      return run_.instruments.now();
    });
  }
}

Round Sampler::sample() {
  if (early_) {
    add_iteration(*early_);
    return {.seconds = std::exchange(early_, std::nullopt)->seconds};
  }
  if (on_gpu_ && iteration_ < kLongestShare) {
    keep_busy(kGpuWarmUp);
  } else if (iteration_ < kLongestWarmed) {
    keep_busy(0);
  }
  const int parts = next_share_.parts;
  const double start = run_.now();
  iterations_ = 0;
  monitor_.begin();
  const Timing timing = parts > 1 ? time_share() : on_gpu_ ? time_gpu_burst() : time_cpu_burst();
  if (parts == 1) add_iteration(timing);
  monitor_.end(iterations_, run_.now() - start, row_.conditions);
  if (run_.ranks.count() > 1) row_.conditions.joules.reset();  // It would be one node's alone.
  iteration_ = timing.seconds * parts;
  return {.seconds = iteration_, .shares = parts};
}

Timing Sampler::time(const std::function<void()>& work, Clocks clocks) {
  backend_->prepare();
  run_.ranks.barrier();
  Timing timing;
  if (clocks == Clocks::kBoth) {
    timing = run_.instruments.time(work);
  } else {
    const double start = run_.instruments.now();
    work();
    timing.seconds = run_.instruments.now() - start;
  }
  timing.seconds = run_.ranks.max(timing.seconds);
  // OMP_DYNAMIC may give each iteration another number of threads. The row has the fewest.
  const int before = row_.placement.threads;
  row_.placement = backend_->placement();
  row_.placement.threads = row_.plugin.empty() ? std::min(before, row_.placement.threads) : before;
  return timing;
}

Timing Sampler::time_iteration(Clocks clocks, bool counts_threads) {
  Update update;
  std::optional<ThreadCounter> counter;
  if (counts_threads) counter.emplace();
  const Timing timing = time([&] { update = backend_->iterate(next_image()); }, clocks);
  if (counter) row_.placement.threads = counter->count(timing.seconds);
  ++iterations_;
  judge(std::move(update));
  return timing;
}

Timing Sampler::time_gpu_burst() {
  std::vector<double> wall, cpu;
  double total = 0;
  do {
    const Timing timing = time_iteration();
    wall.push_back(timing.seconds);
    cpu.push_back(timing.cpu_seconds);
    total += timing.seconds;
  } while (total < kBurstSeconds && run_.method.repetitions == 0 && wall.size() < kBurstIterations);
  return {quantile(wall, 0.5), quantile(cpu, 0.5)};
}

// Reading the CPU time makes Linux check whether the time slice is over. Other processes would then
// run between the iterations, and slow only the long ones. So it is read once, around the burst.
Timing Sampler::time_cpu_burst() {
  double total = 0;
  int count = 0;
  const Timing burst = run_.instruments.time([&] {
    const double start = run_.now();
    do {
      total += time_iteration(Clocks::kWall).seconds;
      ++count;
      // Validating may take longer than iterating.
    } while (total < kBurstSeconds && run_.now() - start < 2 * kBurstSeconds);
  });
  return {total / count, burst.cpu_seconds * std::min(total / burst.seconds, 1.0) / count};
}

Timing Sampler::time_share() {
  std::optional<Update> update;
  const Timing timing = time([&] { update = backend_->iterate_share(next_image(), next_share_); });
  iterations_ += 1.0 / next_share_.parts;
  if (next_share_.index == 0) {
    shares_sum_ = std::move(update.value());
    shares_time_ = {};
  } else {
    shares_sum_ += update.value();
  }
  shares_time_.seconds += timing.seconds;
  shares_time_.cpu_seconds += timing.cpu_seconds;
  if (++next_share_.index == next_share_.parts) {
    next_share_.index = 0;
    judge(std::move(shares_sum_));
    add_iteration(shares_time_);
  }
  return timing;
}

/// Iterates at least once.
void Sampler::keep_busy(double seconds) {
  const double start = run_.now();
  do {
    backend_->iterate(other_image());
  } while (run_.now() - start < seconds);
}

/// Validates an iteration from next_image(), and moves on to the other one.
void Sampler::judge(Update update) {
  Workload& workload = run_.workload;
  const int image = std::exchange(image_, 1 - image_);
  // A result that has passed before is not compared again, which keeps a burst's pauses short.
  Update& passed = passed_.at(image);
  if (update.image == passed.image && update.used == passed.used) return;
  passed = update;
  const Update& expected = workload.expected(image);
  // A plug-in gives only an image, whose sum is checked in place of the count.
  if (!row_.plugin.empty()) update.used = expected.used;
  const Verdict verdict = validate(update, expected, [&] { return workload.bracket(image); });
  const bool is_first = !row_.verdict;
  if (is_first || !verdict.failure.empty() || verdict.comparison.l2 > row_.verdict->comparison.l2)
    row_.verdict = verdict;
  if (!verdict.failure.empty()) {
    const bool is_stale = !is_first && image == 1 && row_.rounds.empty();
    throw WrongImage(verdict.failure +
                     diagnose(update.image, expected.image, workload.start(image)) +
                     (is_stale ? "; its first image was right, so it may keep something of an "
                                 "earlier call's rho"
                               : ""));
  }
  if (!candidate_.settings.bitwise) return;
  const std::string earlier = std::exchange(digests_.at(image), digest(update.image));
  row_.digest = digests_.front();
  if (!earlier.empty() && earlier != digests_.at(image))
    throw WrongImage("the digest changed between iterations, from " + earlier);
}

void Sampler::add_iteration(Timing timing) {
  // A row that is complete takes part only so that others can be compared with it.
  if (row_.finished ||
      (run_.method.repetitions > 0 && std::ssize(row_.seconds) >= run_.method.repetitions))
    return;
  row_.seconds.push_back(timing.seconds);
  row_.cpu_seconds.push_back(timing.cpu_seconds);
  if (candidate_.device.is_gpu && row_.placement.device_seconds > 0)
    row_.device_seconds.push_back(row_.placement.device_seconds);
}

double sampling_seconds(double iteration, int repetitions) {
  if (repetitions > 0) return std::max(iteration, kBurstSeconds) * (repetitions + 1);
  if (iteration > kLongestShare) return std::max(iteration, kCycle * kLongestShare);
  return (kCycle + 1) * (iteration + std::max(iteration, kBurstSeconds));
}

}  // namespace stripmlem
