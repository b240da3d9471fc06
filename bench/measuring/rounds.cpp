#include "bench/measuring/rounds.hpp"

#include <fmt/format.h>

#include <random>
#include <set>

#include "bench/measuring/peaks.hpp"
#include "common/errors/error.hpp"

namespace stripmlem {
namespace {

// Another cycle follows if an interval is wider than this, and there is time for it.
constexpr double kTight = 0.03;
constexpr double kSecondsPerRow = 2;
constexpr int kMostCycles = 3;

constexpr double kMostMemory = 0.8;  // The share of what is free that a row may take beside others.

Result empty_row(const Candidate& c, const Workload& workload) {
  return {.backend = c.info->name,
          .api = c.info->api,
          .schedule = c.info->schedule,
          .plugin = c.info->plugin,
          .device = c.device,
          .device_number = c.settings.device,
          .asked_threads = c.settings.threads,
          .asked_isa = c.info->has_isa ? c.settings.isa : "",
          .events = workload.total(),
          .pixels = workload.pixels(),
          .same_work = c.info->same_work};
}

/// The rows of one number of events. Those that are set up at the same time form a set.
class Rounds {
 public:
  Rounds(std::span<const Candidate> candidates, const Rig& rig, std::span<const Result> earlier,
         RoundListener& listener)
      : candidates_(candidates), rig_(rig), listener_(listener), peaks_(rig) {
    for (const Candidate& candidate : candidates) {
      const auto found = std::ranges::find_if(earlier, [&](const Result& r) {
        return r.events == rig.workload.total() && is_row_of(r, candidate);
      });
      const Result& row =
          rows_.emplace_back(found != earlier.end() ? *found : empty_row(candidate, rig.workload));
      if (!row.rounds.empty()) round_ = std::max(round_, row.rounds.back().number + 1);
      if (!rig.on_any_rank(row.finished)) waiting_.push_back(rows_.size() - 1);
      on_gpu_.push_back(rig.on_any_rank(candidate.device.is_gpu));
      threads_ = std::max(threads_, static_cast<int>(rig.ranks.max(candidate.settings.threads)));
    }
  }

  std::vector<Result> run() {
    if (waiting_.empty()) peaks_.cpu(threads_);  // For the table's heading.
    while (!waiting_.empty()) measure_set();
    std::vector<Result> rows = shown();
    if (candidates_.front().settings.bitwise) compare_digests(rows);
    listener_.publish(rows, peaks_.median_flops(threads_));
    return rows;
  }

 private:
  using Set = std::map<std::size_t, std::unique_ptr<Sampler>>;  ///< By candidate.

  void measure_set() {
    set_times_ = {};
    planned_ = rig_.repetitions > 0 ? rig_.repetitions : kCycle;
    const double start = rig_.now();
    peaks_.begin_round();
    peaks_.cpu(threads_);
    fill_set();
    for (int turn = 1; !set_.empty() && wants_more(turn, rig_.now() - start); ++turn) {
      ++round_;
      peaks_.begin_round();
      std::vector<std::size_t> order;
      for (const auto& [i, sampler] : set_) order.push_back(i);
      std::ranges::shuffle(order, std::minstd_rand(turn * 7919));  // The same on every rank.
      for (const std::size_t i : order) sample(i, turn);
    }
    ++round_;
    for (const auto& [i, sampler] : set_) {
      rows_[i].finished = true;
      listener_.sampled(i, sampler->iteration_seconds(), 0, 0);
    }
    publish();
    set_.clear();
  }

  /// Sets up the common row and as many waiting rows as fit. Each has its first sample at once, so
  /// that a driver's crash in a later set-up leaves something.
  void fill_set() {
    const std::string gpu_api = claim_gpus();
    std::vector<std::size_t> wanted = std::exchange(waiting_, {});
    const std::optional<std::size_t> common = common_row();
    const bool is_guest = common && std::erase(wanted, *common) == 0;  // It is complete already.
    if (common) set_up(*common, false);
    for (const std::size_t i : wanted) {
      const bool is_first = set_.empty() || (is_guest && set_.size() == set_.count(*common));
      const bool has_room = fits_on_host(i);
      if (is_first && !has_room) set_.clear();
      const bool may_join = (!on_gpu_[i] || rows_[i].api == gpu_api) && (is_first || has_room);
      if (!may_join || !set_up(i, !is_first)) waiting_.push_back(i);
    }
    if (is_guest && set_.size() == set_.count(*common)) set_.clear();
  }

  /// A set has one API on GPUs. Returns its name.
  std::string claim_gpus() {
    const auto first = std::ranges::find_if(waiting_, [&](std::size_t i) { return on_gpu_[i]; });
    if (first == waiting_.end()) return "";
    if (rig_.may_release_apis) release_other_apis(*candidates_[*first].info);
    return rows_[*first].api;
  }

  /// The row that is in every set: the base of `vs simd`, or else the first on the CPU.
  std::optional<std::size_t> common_row() {
    std::optional<std::size_t> common;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      if (on_gpu_[i] || left_out_.contains(i) || rig_.on_any_rank(!rows_[i].passed())) continue;
      if (rows_[i].backend == kVectorBase) return i;
      if (!common) common = i;
    }
    return common;
  }

  bool fits_on_host(std::size_t i) {
    const Candidate& c = candidates_[i];
    // A device that is the CPU keeps a second copy.
    const int copies = c.info->run_fmas && !c.device.is_gpu ? 2 : 1;
    const double bytes = static_cast<double>(rig_.workload.events().size()) * copies *
                         bytes_per_event(*c.info, c.settings) * rig_.ranks.on_node().parts;
    return !rig_.on_any_rank(bytes >
                             kMostMemory * static_cast<double>(rig_.instruments.free_memory()));
  }

  /// Returns false if the row may do better in a later set, which needs `is_crowded`.
  bool set_up(std::size_t i, bool is_crowded) {
    listener_.setting_up(i);
    const Result before = rows_[i];
    const bool shares_gpu = on_gpu_[i] && std::ranges::any_of(set_, [&](const auto& other) {
                              return on_gpu_[other.first];
                            });
    bool lacks_memory = false;
    try {
      rig_.ranks.together(
          [&] { set_[i] = std::make_unique<Sampler>(candidates_[i], rig_, rows_[i]); });
      // Beside others it must not be streamed to the GPU, if alone it might not be.
      lacks_memory = shares_gpu && rows_[i].placement.memory_share > kMostMemory;
    } catch (const Unavailable& error) {
      listener_.unavailable(i, error);
      return leave_out(i);
    } catch (const InputError&) {
      if (!shares_gpu) throw;
      lacks_memory = true;
    } catch (const std::exception& error) {
      lacks_memory = shares_gpu || dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
      rows_[i].failure = explain(error);
    }
    if (is_crowded && rig_.on_any_rank(lacks_memory)) {
      set_.erase(i);
      rows_[i] = before;
      return false;
    }
    if (rig_.on_any_rank(repeats_another(i))) return leave_out(i);
    if (!end_if_failed(i)) sample(i, 0);
    publish();
    return true;
  }

  /// A back end may ignore --threads, as a serial Kokkos does, and is then measured once.
  bool repeats_another(std::size_t i) const {
    const Result& row = rows_[i];
    return row.passed() && std::ranges::any_of(std::span(rows_).first(i), [&](const Result& r) {
             return r.passed() && !r.rounds.empty() && r.backend == row.backend &&
                    r.device_number == row.device_number && r.asked_isa == row.asked_isa &&
                    r.placement.threads == row.placement.threads;
           });
  }

  bool leave_out(std::size_t i) {
    set_.erase(i);
    left_out_.insert(i);
    listener_.sampled(i, 0, 0, 0);
    return true;
  }

  bool end_if_failed(std::size_t i) {
    if (!rig_.on_any_rank(!rows_[i].passed())) return false;
    set_.erase(i);
    rows_[i].finished = true;
    listener_.sampled(i, 0, 0, 0);
    return true;
  }

  void sample(std::size_t i, int turn) {
    Sampler& sampler = *set_.at(i);
    Result& row = rows_[i];
    if (!sampler.takes_part(turn)) return;
    try {
      rig_.ranks.together([&] {
        const CpuTimes before = rig_.instruments.cpu_times();
        Round round = sampler.sample();
        const CpuTimes after = rig_.instruments.cpu_times();
        const auto threads = static_cast<int>(rig_.ranks.max(row.placement.threads));
        const Burst peak = threads > 0 ? peaks_.cpu(threads) : Burst{peaks_.gpu(candidates_[i])};
        CpuTimes times;
        // A driver with more threads than there are CPUs keeps itself waiting.
        if (threads <= threads_) {
          times.add(before, after);
          set_times_.add(before, after);
        }
        round.number = round_;
        round.peak_flops = peak.flops;
        round.disturbed =
            rig_.on_any_rank(threads <= threads_ && is_disturbed(times, peak.off_cpu));
        row.rounds.push_back(round);
      });
    } catch (const InputError&) {
      throw;
    } catch (const std::exception& error) {
      row.failure = explain(error);
    }
    listener_.sampled(i, sampler.iteration_seconds(), turn + 1, planned_);
    // Writing the files takes a while, which must not outweigh short samples.
    if (end_if_failed(i) || (turn > 0 && rig_.now() >= next_publication_)) publish();
  }

  /// Whether round `turn` follows, after `seconds` in this set.
  bool wants_more(int turn, double seconds) {
    if (rig_.repetitions > 0) {
      const bool lacks_samples = std::ranges::any_of(set_, [&](const auto& member) {
        return std::ssize(rows_[member.first].seconds) < rig_.repetitions;
      });
      return rig_.on_any_rank(rig_.ranks.is_root() && lacks_samples);
    }
    if (turn < planned_) return true;
    const int cycles = turn / kCycle;
    const double budget = kSecondsPerRow * static_cast<double>(set_.size());
    if (cycles == kMostCycles || seconds / cycles * (cycles + 1) > budget) return false;
    if (!rig_.on_any_rank(rig_.ranks.is_root() && !is_tight())) return false;
    planned_ += kCycle;
    return true;
  }

  bool is_tight() const {
    const Result& first = rows_[set_.begin()->first];
    return std::ranges::all_of(set_, [&](const auto& member) {
      const Result& row = rows_[member.first];
      const Estimate figure = set_.size() == 1 ? row.time() : *speed_ratio(row, first, {});
      return figure.uncertainty() <= kTight;
    });
  }

  std::vector<Result> shown() const {
    std::vector<Result> rows;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      if (rows_[i].has_outcome() && !left_out_.contains(i)) rows.push_back(rows_[i]);
    }
    return rows;
  }

  void publish() {
    std::string busy = signs_of_load(set_times_, peaks_.load(threads_));
    if (rig_.on_any_rank(!busy.empty()) && busy.empty())
      busy = "another rank had too little of its CPUs";
    std::size_t rounds = 0;
    std::size_t disturbed = 0;
    for (const auto& [i, sampler] : set_) {
      rounds += rows_[i].rounds.size();
      disturbed += std::ranges::count_if(rows_[i].rounds, &Round::disturbed);
    }
    if (busy.empty() && disturbed >= 3 && 4 * disturbed >= rounds)
      busy = fmt::format("other work disturbed {} of {} samples", disturbed, rounds);
    for (const auto& [i, sampler] : set_) rows_[i].busy = busy;

    const double start = rig_.now();
    listener_.publish(shown(), peaks_.median_flops(threads_));
    next_publication_ = start + std::max(0.25, 20 * (rig_.now() - start));
  }

  std::span<const Candidate> candidates_;
  const Rig& rig_;
  RoundListener& listener_;
  Peaks peaks_;
  std::vector<Result> rows_;  ///< By candidate, as the next is.
  std::vector<bool> on_gpu_;
  std::vector<std::size_t> waiting_;  ///< Those that still need a set.
  std::set<std::size_t> left_out_;
  Set set_;
  int threads_ = 1;  ///< The most that a row has asked for.
  int round_ = 0;
  int planned_ = 0;  ///< The set's rounds.
  CpuTimes set_times_;
  double next_publication_ = 0;
};

}  // namespace

std::vector<Result> measure(std::span<const Candidate> candidates, const Rig& rig,
                            std::span<const Result> earlier, RoundListener& listener) {
  return Rounds(candidates, rig, earlier, listener).run();
}

void compare_digests(std::span<Result> results) {
  std::map<std::string, int> votes;
  std::string common;
  for (const Result& result : results) {
    if (result.passed() && ++votes[result.digest] > votes[common]) common = result.digest;
  }
  for (Result& result : results) {
    if (result.passed() && result.digest != common) {
      result.failure = fmt::format("digest {} differs from {}", result.digest, common);
    }
  }
}

}  // namespace stripmlem
