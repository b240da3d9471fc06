#include "bench/measure/rounds.hpp"

#include <fmt/format.h>

#include <random>

#include "bench/analyse/gate.hpp"
#include "bench/plan/sets.hpp"
#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

// Another cycle follows if an interval is wide, and there is time for it.
constexpr double kSecondsPerRow = 2;
constexpr int kMostCycles = 3;
// The same while --fail-above cannot be decided.
constexpr double kGateSeconds = 300;
constexpr int kMostGateCycles = 10;

Failure kind_of(const std::exception& error) {
  if (dynamic_cast<const std::bad_alloc*>(&error) != nullptr) return Failure::kOutOfMemory;
  if (dynamic_cast<const WrongImage*>(&error) != nullptr) return Failure::kWrongImage;
  if (dynamic_cast<const DeviceFault*>(&error) != nullptr) return Failure::kDeviceFault;
  if (dynamic_cast<const Unavailable*>(&error) != nullptr) return Failure::kUnavailable;
  return Failure::kError;
}

class Rounds {
 public:
  Rounds(std::span<const Candidate> candidates, std::span<Result> rows, const RunContext& run,
         Peaks& peaks, RoundListener& listener)
      : candidates_(candidates), rows_(rows), run_(run), peaks_(peaks), listener_(listener) {
    for (const Result& row : rows) {
      if (!row.rounds.empty()) first_round_ = std::max(first_round_, row.rounds.back().number + 1);
    }
  }

  void run(std::span<const std::size_t> set) {
    const double start = run_.now();
    peaks_.begin_round();
    peaks_.cpu(peaks_.most_threads());
    for (const std::size_t i : set) set_up(i);
    for (int turn = 1; wants_round(turn, run_.now() - start); ++turn) {
      peaks_.begin_round();
      std::vector<std::size_t> order;
      for (const auto& [i, sampler] : samplers_) order.push_back(i);
      std::ranges::shuffle(order, std::minstd_rand(turn * 7919));  // The same on every rank.
      for (const std::size_t i : order) {
        if (samplers_.contains(i) && samplers_[i]->takes_part(turn)) sample(i, turn);
      }
    }
    for (const auto& [i, sampler] : samplers_) {
      rows_[i].finished = true;
      listener_.sampled(i, sampler->iteration_seconds(), 0, 0);
    }
    publish();
    while (!samplers_.empty()) drop(samplers_.begin()->first);
  }

 private:
  /// A row has its first sample at once, so that a crash in a later set-up leaves something.
  void set_up(std::size_t i) {
    if (run_.on_any_rank(!rows_[i].passed())) return;  // Another row has broken its API.
    listener_.setting_up(i);
    const bool shares_gpu = run_.on_any_rank(std::ranges::any_of(samplers_, [&](const auto& other) {
      return same_gpu(rows_[i].device, rows_[other.first].device);
    }));
    if (has_unfinished()) crowded_.push_back(i);
    const bool works = attempt(i, [&] {
      samplers_[i] = std::make_unique<Sampler>(candidates_[i], run_, rows_[i]);
      // Beside others it must not be streamed to the GPU, if alone it might not be.
      if (shares_gpu && rows_[i].placement.memory_share > kMostMemory) throw std::bad_alloc();
    });
    if (works && run_.on_any_rank(repeats_another(i))) {
      rows_[i].duplicate = rows_[i].finished = true;
      drop(i);
      listener_.sampled(i, 0, 0, 0);
    } else if (works) {
      sample(i, 0);
    }
    publish();
  }

  void sample(std::size_t i, int turn) {
    Result& row = rows_[i];
    const bool works = attempt(i, [&] {
      const CpuTimes before = run_.instruments.cpu_times();
      Round round = samplers_[i]->sample();
      const CpuTimes after = run_.instruments.cpu_times();
      const auto threads = static_cast<int>(run_.ranks.max(row.placement.threads));
      const PeakProbe peak =
          threads > 0 ? peaks_.cpu(threads) : PeakProbe{peaks_.gpu(candidates_[i])};
      // A driver with more threads than there are CPUs keeps itself waiting.
      const bool shows_load = threads <= peaks_.most_threads();
      CpuTimes times;
      times.add(before, after);
      if (shows_load) times_.add(before, after);
      round.set = first_round_;
      round.number = first_round_ + turn;
      round.peak_flops = peak.flops;
      round.disturbed = run_.on_any_rank(shows_load && is_disturbed(times, peak.off_cpu));
      row.rounds.push_back(round);
    });
    if (works) listener_.sampled(i, samplers_[i]->iteration_seconds(), turn + 1, planned_);
    // Writing the files takes a while, which must not outweigh short samples.
    if (!works || (turn > 0 && run_.now() >= next_publication_)) publish();
  }

  /// Runs a row's own code. If that fails, the row leaves the set, and this returns false.
  bool attempt(std::size_t i, const std::function<void()>& work) {
    listener_.running(i);
    try {
      run_.ranks.run_collectively(work);
      listener_.running(std::nullopt);
      return true;
    } catch (const std::exception& error) {
      listener_.running(std::nullopt);
      const Failure kind = kind_of(error);
      if (kind == Failure::kError && dynamic_cast<const InputError*>(&error) != nullptr) throw;
      fail(i, kind, explain(error));
      if (kind == Failure::kOutOfMemory && std::ranges::count(crowded_, i) > 0)
        rows_[i].finished = false;
      if (kind == Failure::kDeviceFault) give_up_context_of(i);
      return false;
    }
  }

  /// After a fault, every later call in that context fails too, through no fault of the caller.
  void give_up_context_of(std::size_t guilty) {
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      if (candidates_[i].context() == candidates_[guilty].context() &&
          !run_.on_any_rank(rows_[i].finished))
        fail(i, Failure::kUnavailable, unusable_after(rows_[guilty]));
    }
  }

  void fail(std::size_t i, Failure kind, const std::string& cause) {
    rows_[i].failure = kind;
    rows_[i].cause = printable(cause);
    rows_[i].finished = true;
    drop(i);
    listener_.sampled(i, 0, 0, 0);
  }

  void drop(std::size_t i) {
    listener_.running(i);
    samplers_.erase(i);
    listener_.running(std::nullopt);
  }

  /// A back end may ignore --threads, as a serial Kokkos does, and is then measured once.
  bool repeats_another(std::size_t i) const {
    const Result& row = rows_[i];
    return std::ranges::any_of(rows_.first(i), [&](const Result& r) {
      return r.passed() && !r.rounds.empty() && r.backend == row.backend &&
             r.device_number == row.device_number && r.asked_isa == row.asked_isa &&
             r.placement.threads == row.placement.threads;
    });
  }

  /// Whether the set has more than the row that links it to an earlier one.
  bool has_unfinished() const {
    const bool any = std::ranges::any_of(
        samplers_, [&](const auto& member) { return !rows_[member.first].finished; });
    return run_.on_any_rank(run_.ranks.is_root() && any);
  }

  /// Whether round `turn` follows, after `seconds` in this set. Only the root rank has the samples
  /// of a run that was resumed, so it decides.
  bool wants_round(int turn, double seconds) {
    if (!has_unfinished()) return false;
    const int repetitions = run_.method.repetitions;
    if (repetitions > 0) {
      const bool lacks_samples = std::ranges::any_of(samplers_, [&](const auto& member) {
        return std::ssize(rows_[member.first].seconds) < repetitions;
      });
      return run_.on_any_rank(run_.ranks.is_root() && lacks_samples);
    }
    if (turn < planned_) return true;
    std::vector<Result> members;
    for (const auto& [i, sampler] : samplers_) members.push_back(rows_[i]);
    const Analysis analysis(members);
    const int cycles = turn / kCycle;
    const double after_next = seconds / cycles * (cycles + 1);
    const bool for_precision = cycles < kMostCycles && !is_precise(analysis) &&
                               after_next <= kSecondsPerRow * static_cast<double>(members.size());
    const bool for_gate = cycles < kMostGateCycles && after_next <= kGateSeconds &&
                          gate(analysis, run_.method.baseline) == Gate::kUndecided;
    if (!run_.on_any_rank(run_.ranks.is_root() && (for_precision || for_gate))) return false;
    planned_ += kCycle;
    return true;
  }

  std::string signs_of_other_work() const {
    const std::string signs = signs_of_load(times_, peaks_.load(peaks_.most_threads()));
    if (run_.on_any_rank(!signs.empty()))
      return signs.empty() ? "another rank had too little of its CPUs" : signs;
    std::size_t rounds = 0;
    std::size_t disturbed = 0;
    for (const auto& [i, sampler] : samplers_) {
      rounds += rows_[i].rounds.size();
      disturbed += std::ranges::count_if(rows_[i].rounds, &Round::disturbed);
    }
    if (disturbed < 3 || 4 * disturbed < rounds) return "";
    return fmt::format("other work disturbed {} of {} samples", disturbed, rounds);
  }

  void publish() {
    const std::string signs = signs_of_other_work();
    for (const auto& [i, sampler] : samplers_) rows_[i].busy = signs;
    const double start = run_.now();
    listener_.publish(rows_, peaks_.median_flops(peaks_.most_threads()));
    next_publication_ = start + std::max(0.25, 20 * (run_.now() - start));
  }

  std::span<const Candidate> candidates_;
  std::span<Result> rows_;
  const RunContext& run_;
  Peaks& peaks_;
  RoundListener& listener_;
  std::map<std::size_t, std::unique_ptr<Sampler>> samplers_;  ///< By row.
  std::vector<std::size_t> crowded_;  ///< The rows that were set up beside unfinished ones.
  int first_round_ = 0;
  int planned_ = run_.method.repetitions > 0 ? run_.method.repetitions : kCycle;
  CpuTimes times_;
  double next_publication_ = 0;
};

}  // namespace

void measure_set(std::span<const Candidate> candidates, std::span<const std::size_t> set,
                 std::span<Result> rows, const RunContext& run, Peaks& peaks,
                 RoundListener& listener) {
  Rounds(candidates, rows, run, peaks, listener).run(set);
}

}  // namespace stripmlem
