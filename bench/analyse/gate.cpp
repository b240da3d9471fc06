#include "bench/analyse/gate.hpp"

namespace stripmlem {

std::string Change::verdict() const {
  constexpr double kNarrow = 1.05;
  if (!time || !time->has_interval()) return "inconclusive";
  if (time->low > 1) return "slower";
  if (time->high < 1) return "faster";
  const bool is_narrow = time->high <= kNarrow && time->low >= 1 / kNarrow;
  return is_narrow ? "no significant difference" : "inconclusive";
}

Gate Change::gate(double percent) const {
  const double limit = 1 + percent / 100;
  if (!time || !time->has_interval()) return Gate::kUndecided;
  if (time->low > limit) return Gate::kRegression;
  return time->high <= limit ? Gate::kPassed : Gate::kUndecided;
}

std::vector<Change> changes(const Analysis& analysis, const Baseline& baseline) {
  std::vector<Change> found;
  for (const Result& row : analysis.rows()) {
    if (baseline.row.empty() || row.plugin.empty() || row.backend == baseline.row) continue;
    const std::optional<Estimate> speed = analysis.speed_up(row, baseline.row);
    found.push_back({&row, speed ? std::optional(inverse(*speed)) : std::nullopt});
  }
  return found;
}

Gate gate(const Analysis& analysis, const Baseline& baseline) {
  Gate worst = Gate::kPassed;
  if (!baseline.percent) return worst;
  for (const Change& change : changes(analysis, baseline)) {
    const Gate own = change.gate(*baseline.percent);
    if (own != Gate::kPassed && worst != Gate::kRegression) worst = own;
  }
  return worst;
}

bool is_precise(const Analysis& set) {
  constexpr double kNarrow = 0.03;
  const Rows rows = set.rows();
  return std::ranges::all_of(rows, [&](const Result& row) {
    const Estimate figure = rows.size() == 1 ? set.time(row) : *set.ratio(row, rows.front());
    return figure.has_interval() && figure.uncertainty() <= kNarrow;
  });
}

}  // namespace stripmlem
