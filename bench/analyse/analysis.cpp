#include "bench/analyse/analysis.hpp"

#include <fmt/format.h>

#include <cmath>
#include <set>

namespace stripmlem {
namespace {

constexpr std::size_t kLeastUndisturbed = 3;  // Rounds that a GPU's lead can rest on.

bool was_disturbed(const Result& row) { return std::ranges::any_of(row.rounds, &Round::disturbed); }

/// The set with the most rounds.
int main_set(const std::map<int, int>& rounds_by_set) {
  return std::ranges::max_element(rounds_by_set, {}, [](auto& pair) { return pair.second; })->first;
}

}  // namespace

Analysis::Analysis(Rows rows) : rows_(rows) {
  std::set<std::pair<std::uint64_t, int>> sets;
  for (const Result& row : rows) {
    for (const Round& round : row.rounds) sets.emplace(row.events, round.set);
  }
  for (const auto& [events, set] : sets) fit(events, set);
}

// Tukey's median polish: the logarithm of a sample is its row's effect plus its round's, which is
// the CPU's drift. So the times of a set's rows agree with their ratios. A GPU has no part in it.
void Analysis::fit(std::uint64_t events, int set) {
  std::map<const Result*, std::map<int, double>> logs;
  for (const Result& row : rows_) {
    if (row.events != events || row.device.is_gpu || !row.passed()) continue;
    for (const Round& round : row.rounds) {
      if (round.set == set) logs[&row][round.number] = std::log(round.seconds);
    }
  }
  if (logs.empty()) return;
  constexpr int kSweeps = 4;
  std::map<int, double> drift;
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    std::map<int, std::vector<double>> residuals;
    for (const auto& [row, samples] : logs) {
      std::vector<double> steady;
      for (const auto& [round, value] : samples) steady.push_back(value - drift[round]);
      const double effect = quantile(steady, 0.5);
      fitted_[{row, set}] = std::exp(effect);
      for (const auto& [round, value] : samples) residuals[round].push_back(value - effect);
    }
    std::vector<double> all;
    for (const auto& [round, values] : residuals)
      all.push_back(drift[round] = quantile(values, 0.5));
    const double usual = quantile(all, 0.5);
    for (auto& [round, effect] : drift) effect -= usual;
  }
}

Estimate Analysis::time(const Result& row) const {
  std::vector<double> times;
  std::map<int, int> sets;
  for (const Round& round : row.rounds) {
    times.push_back(round.seconds);
    ++sets[round.set];
  }
  const Estimate own = median_of(times);
  if (row.device.is_gpu) return own;
  return own * exactly(fitted_.at({&row, main_set(sets)}) / own.value);
}

double Analysis::image_seconds(const Result& row) const {
  return row.startup_seconds + row.setup_seconds + kImageIterations * time(row).value;
}

/// Nothing if the two rows had no rounds in common. A single one counts only if a row has no other.
std::optional<Estimate> Analysis::paired(const Result& row, const Result& base) const {
  std::map<int, const Round*> base_rounds;
  for (const Round& round : base.rounds) base_rounds[round.number] = &round;
  std::vector<double> all;
  std::vector<double> undisturbed;
  std::map<int, int> sets;
  for (const Round& round : row.rounds) {
    const auto other = base_rounds.find(round.number);
    if (other == base_rounds.end()) continue;
    all.push_back(other->second->seconds / round.seconds);
    if (!round.disturbed && !other->second->disturbed) undisturbed.push_back(all.back());
    ++sets[round.set];
  }
  if (all.empty() || (all.size() == 1 && std::min(row.rounds.size(), base.rounds.size()) > 1))
    return std::nullopt;
  Estimate ratio = median_of(all);
  if (row.device.is_gpu != base.device.is_gpu) {
    // Other work slows two CPU rows alike, and cancels in their ratio. It hardly slows a GPU.
    if (undisturbed.size() >= std::min(kLeastUndisturbed, all.size()))
      return median_of(undisturbed);
    ratio.is_upper_bound = row.device.is_gpu;
  } else if (!row.device.is_gpu) {
    ratio.value = fitted_.at({&base, main_set(sets)}) / fitted_.at({&row, main_set(sets)});
    if (ratio.has_interval()) {
      ratio.low = std::min(ratio.low, ratio.value);
      ratio.high = std::max(ratio.high, ratio.value);
    }
  }
  return ratio;
}

std::optional<Estimate> Analysis::ratio(const Result& row, const Result& base) const {
  if (!row.passed() || !base.passed()) return std::nullopt;
  if (&row == &base) return exactly(1);
  if (const std::optional<Estimate> direct = paired(row, base)) return direct;
  // A CPU row that was in both sets cancels the CPU's drift, and would add it to two GPU rows.
  for (const Result& link : rows_) {
    if (row.device.is_gpu && base.device.is_gpu) break;
    if (link.events != row.events || !link.passed() || link.device.is_gpu) continue;
    const std::optional<Estimate> first = paired(row, link);
    const std::optional<Estimate> second = paired(link, base);
    if (first && second) return *first * *second;
  }
  Estimate ratio = time(base) * inverse(time(row));
  ratio.is_upper_bound = row.device.is_gpu && !base.device.is_gpu && was_disturbed(base);
  return ratio;
}

const Result* Analysis::partner(const Result& row, const std::string& name) const {
  const auto found = std::ranges::find_if(rows_, [&](const Result& r) {
    return r.backend == name && r.events == row.events &&
           (r.asked_threads == row.asked_threads || r.device.is_gpu);
  });
  return found == rows_.end() ? nullptr : &*found;
}

std::optional<Estimate> Analysis::speed_up(const Result& row, const std::string& name) const {
  const Result* base = partner(row, name);
  return base == nullptr ? std::nullopt : ratio(row, *base);
}

std::optional<double> spread(const Result& row) {
  const std::vector<double>& samples = row.seconds;
  if (samples.size() < 2) return std::nullopt;
  return (quantile(samples, 0.75) - quantile(samples, 0.25)) / 2 / quantile(samples, 0.5);
}

std::optional<Estimate> peak_flops(const Result& row) {
  std::vector<double> peaks;
  for (const Round& round : row.rounds) {
    if (round.peak_flops > 0) peaks.push_back(round.peak_flops);
  }
  return peaks.empty() ? std::nullopt : std::optional(median_of(peaks));
}

std::optional<Estimate> flops_per_pixel(const Result& row) {
  std::vector<double> flops;
  for (const Round& round : row.rounds) {
    if (round.peak_flops > 0 && row.pixels > 0)
      flops.push_back(round.peak_flops * round.seconds / static_cast<double>(row.pixels));
  }
  return flops.empty() ? std::nullopt : std::optional(median_of(flops));
}

std::string signs_in(Rows rows) {
  std::string signs;
  for (const Result& row : rows) signs = row.busy.empty() ? signs : row.busy;
  return signs;
}

void compare_digests(std::span<Result> rows) {
  std::map<std::string, int> votes;
  std::string common;
  for (const Result& row : rows) {
    if (row.passed() && !row.duplicate && ++votes[row.digest] > votes[common]) common = row.digest;
  }
  for (Result& row : rows) {
    if (!row.passed() || row.duplicate || row.digest == common) continue;
    row.failure = Failure::kWrongImage;
    row.cause = fmt::format("digest {} differs from {}", row.digest, common);
  }
}

}  // namespace stripmlem
