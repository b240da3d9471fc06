#include "bench/run/result.hpp"

#include <map>

namespace stripmlem {
namespace {

constexpr std::size_t kLeastUndisturbed = 3;  // Rounds that a GPU's lead can rest on.

bool was_disturbed(const Result& row) { return std::ranges::any_of(row.rounds, &Round::disturbed); }

/// Nothing if the two rows had no rounds in common. A single one gives no interval, so it counts
/// only if a row has no other.
std::optional<Estimate> paired_ratio(const Result& row, const Result& base) {
  std::map<int, const Round*> base_rounds;
  for (const Round& round : base.rounds) base_rounds[round.number] = &round;
  std::vector<double> all;
  std::vector<double> undisturbed;
  for (const Round& round : row.rounds) {
    const auto partner = base_rounds.find(round.number);
    if (partner == base_rounds.end()) continue;
    all.push_back(partner->second->seconds / round.seconds);
    if (!round.disturbed && !partner->second->disturbed) undisturbed.push_back(all.back());
  }
  if (all.empty() || (all.size() == 1 && std::min(row.rounds.size(), base.rounds.size()) > 1))
    return std::nullopt;
  // Other work slows two CPU rows alike, and cancels in their ratio. It hardly slows a GPU.
  if (row.device.is_gpu == base.device.is_gpu) return median_of(all);
  if (undisturbed.size() >= std::min(kLeastUndisturbed, all.size())) return median_of(undisturbed);
  Estimate ratio = median_of(all);
  ratio.is_upper_bound = row.device.is_gpu;
  return ratio;
}

}  // namespace

Estimate Result::time() const {
  if (rounds.empty()) return {median()};
  std::vector<double> times;
  for (const Round& round : rounds) times.push_back(round.seconds);
  const Estimate of_rounds = median_of(times);
  return of_rounds * exactly(median() / of_rounds.value);
}

double Result::peak_flops() const {
  std::vector<double> peaks;
  for (const Round& round : rounds) peaks.push_back(round.peak_flops);
  return peaks.empty() ? 0 : quantile(peaks, 0.5);
}

std::optional<Estimate> Result::cost() const {
  std::vector<double> costs;
  for (const Round& round : rounds) {
    if (round.peak_flops > 0 && pixels > 0)
      costs.push_back(round.peak_flops * round.seconds / static_cast<double>(pixels));
  }
  return costs.empty() ? std::nullopt : std::optional(median_of(costs));
}

std::string signs_in(std::span<const Result> rows) {
  std::string signs;
  for (const Result& row : rows) signs = row.busy.empty() ? signs : row.busy;
  return signs;
}

std::optional<Estimate> speed_ratio(const Result& row, const Result& base,
                                    std::span<const Result> all) {
  if (!row.passed() || !base.passed()) return std::nullopt;
  if (row.key() == base.key()) return exactly(1);
  if (const std::optional<Estimate> direct = paired_ratio(row, base)) return direct;
  for (const Result& common : all) {
    if (common.events != row.events || !common.passed() || common.device.is_gpu) continue;
    const std::optional<Estimate> first = paired_ratio(row, common);
    const std::optional<Estimate> second = paired_ratio(common, base);
    if (!first || !second) continue;
    Estimate ratio = *first * *second;
    ratio.is_upper_bound &= !base.device.is_gpu;
    return ratio;
  }
  Estimate ratio = base.time() * inverse(row.time());
  ratio.is_upper_bound = row.device.is_gpu && !base.device.is_gpu && was_disturbed(base);
  return ratio;
}

}  // namespace stripmlem
