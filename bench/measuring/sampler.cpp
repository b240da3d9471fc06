#include "bench/measuring/sampler.hpp"

#include "validation/diagnose.hpp"

namespace stripmlem {
namespace {

// A short row gets a burst in each round: a warm-up, since other rows have used the caches, and
// then the median of some iterations.
constexpr double kLongestWarmed = 0.15;
constexpr double kBurstSeconds = 0.05;
constexpr std::size_t kBurstIterations = 5;

// A row that is longer than this is divided into shares, to keep the rounds short.
constexpr double kLongestWhole = 1;
constexpr double kLongestShare = 0.6;

// A row that is longer than this needs no warm-up. If it cannot be divided, it sits some rounds
// out.
constexpr double kLongestWarmUp = 2;
constexpr int kLongestPeriod = 4;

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

Sampler::Sampler(const Candidate& candidate, const Rig& rig, Result& row)
    : candidate_(candidate),
      rig_(rig),
      row_(row),
      rho_(rig.workload.start()),
      on_gpu_(rig.on_any_rank(candidate.device.is_gpu)),
      watch_(candidate.device, rig.ranks.on_node().parts, {}) {
  const BackendInfo& info = *candidate.info;
  const Scanner& scanner = rig.workload.scanner();
  const double start = rig.instruments.now();
  // A set-up for a few events starts a device's API and compiles its kernels, once for the process.
  if (info.run_fmas) {
    Settings untuned = candidate.settings;
    untuned.tune = false;
    const EventSpan events = rig.workload.events();
    const EventSpan few = events.first(std::min<std::size_t>(events.size(), 1024));
    rig.ranks.together([&] { make_backend(info, scanner, few, untuned); });
  }
  rig.ranks.barrier();
  const double started = rig.instruments.now();
  backend_.emplace(info, scanner, rig.workload.events(), candidate.settings, rig.ranks);
  const double tuning = backend_->placement().tuning_seconds;
  const double set_up = rig.ranks.max(rig.instruments.now() - started - tuning);
  const double start_up = rig.ranks.max(info.run_fmas ? started - start + tuning : 0);
  if (row.rounds.empty()) {
    row.setup_seconds = set_up;
    row.tuning_seconds = start_up;
    row.placement = backend_->placement();
  }
  if (rig.repetitions == 0 && !on_gpu_) choose_shares();
  if (next_share_.parts == 1) warm_up();
}

void Sampler::choose_shares() {
  // A share with next to no events shows what each call costs, and a small one what the events
  // cost.
  constexpr int kTiny = 1 << 20;
  constexpr int kSmall = 8 * kCycle;
  if (!backend_->iterate_share(rho_, {0, kSmall})) return;
  const double call = time([&] { backend_->iterate_share(rho_, {kTiny - 1, kTiny}); }).seconds;
  const double small = time([&] { backend_->iterate_share(rho_, {1, kSmall}); }).seconds;
  iteration_ = call + kSmall * (small - call);
  const int parts = divisor_of_cycle(iteration_ / kLongestShare);
  if (iteration_ > kLongestWhole && parts * call < 0.02 * iteration_) next_share_.parts = parts;
}

void Sampler::warm_up() {
  const Timing first = time_iteration();
  iteration_ = first.seconds;
  if (iteration_ >= kLongestWarmUp) {
    early_ = first;
    if (rig_.repetitions == 0)
      period_ = std::min(divisor_of_cycle(iteration_ / kLongestWarmUp), kLongestPeriod);
  } else if (on_gpu_) {
    keep_busy(kFirstGpuWarmUp);
    // Only this stretch is long enough for a GPU's counter of energy.
    const double start = rig_.now();
    iterations_ = 0;
    watch_.begin();
    keep_busy(Watch::kGpuStretch);
    watch_.end(iterations_, rig_.now() - start, row_.conditions);
  }
}

Round Sampler::sample() {
  if (early_) {
    add_iteration(*early_);
    return {.seconds = std::exchange(early_, std::nullopt)->seconds};
  }
  if (on_gpu_ && iteration_ < kLongestWhole) {
    keep_busy(kGpuWarmUp);
  } else if (iteration_ < kLongestWarmed) {
    keep_busy(0);
  }
  const int parts = next_share_.parts;
  const double start = rig_.now();
  iterations_ = 0;
  watch_.begin();
  const Timing timing = parts > 1 ? time_share() : time_burst();
  watch_.end(iterations_, rig_.now() - start, row_.conditions);
  if (rig_.ranks.count() > 1) row_.conditions.joules.reset();  // It would be one node's alone.
  iteration_ = timing.seconds * parts;
  return {.seconds = iteration_, .shares = parts};
}

Timing Sampler::time(const std::function<void()>& work) {
  backend_->prepare();
  rig_.ranks.barrier();
  Timing timing = rig_.instruments.time(work);
  timing.seconds = rig_.ranks.max(timing.seconds);
  // OMP_DYNAMIC may give each iteration another number of threads. The row has the fewest.
  const int fewest = std::min(row_.placement.threads, backend_->placement().threads);
  row_.placement = backend_->placement();
  row_.placement.threads = fewest;
  return timing;
}

Timing Sampler::time_iteration() {
  Update update;
  const Timing timing = time([&] { update = backend_->iterate(rho_); });
  ++iterations_;
  judge(std::move(update));
  return timing;
}

Timing Sampler::time_burst() {
  std::vector<double> wall;
  std::vector<double> cpu;
  double total = 0;
  do {
    const Timing timing = time_iteration();
    wall.push_back(timing.seconds);
    cpu.push_back(timing.cpu_seconds);
    total += timing.seconds;
  } while (rig_.repetitions == 0 && wall.size() < kBurstIterations && total < kBurstSeconds);
  const Timing median = {quantile(wall, 0.5), quantile(cpu, 0.5)};
  add_iteration(median);
  return median;
}

Timing Sampler::time_share() {
  std::optional<Update> update;
  const Timing timing = time([&] { update = backend_->iterate_share(rho_, next_share_); });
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
  const double start = rig_.now();
  do {
    backend_->iterate(rho_);
    ++iterations_;
  } while (rig_.now() - start < seconds);
}

void Sampler::judge(Update update) {
  Workload& workload = rig_.workload;
  // A plug-in gives only an image, whose sum is checked in place of the count.
  if (!row_.plugin.empty()) update.used = workload.expected().used;
  const Verdict verdict = validate(update, workload.expected(), [&] { return workload.bracket(); });
  if (!row_.passed()) return;
  if (!verdict.failure.empty())
    row_.failure = verdict.failure + diagnose(update.image, workload.expected().image, rho_);
  if (!row_.verdict || !row_.passed() || verdict.comparison.l2 > row_.verdict->comparison.l2)
    row_.verdict = verdict;
  if (!candidate_.settings.bitwise) return;
  const std::string earlier = std::exchange(row_.digest, digest(update.image));
  if (row_.passed() && !earlier.empty() && earlier != row_.digest)
    row_.failure = "the digest changed between iterations, from " + earlier;
}

void Sampler::add_iteration(Timing timing) {
  // A row that is complete takes part only so that others can be compared with it.
  if (row_.finished || (rig_.repetitions > 0 && std::ssize(row_.seconds) >= rig_.repetitions))
    return;
  row_.seconds.push_back(timing.seconds);
  row_.cpu_seconds.push_back(timing.cpu_seconds);
  if (candidate_.device.is_gpu && row_.placement.device_seconds > 0)
    row_.device_seconds.push_back(row_.placement.device_seconds);
}

double sampling_seconds(double iteration, int repetitions) {
  if (repetitions > 0) return iteration * (repetitions + 1);
  if (iteration > kLongestWhole) return std::max(iteration, kCycle * kLongestShare);
  return (kCycle + 1) * (iteration + std::min(kBurstIterations * iteration, kBurstSeconds));
}

}  // namespace stripmlem
