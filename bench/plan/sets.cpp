#include "bench/plan/sets.hpp"

#include <algorithm>
#include <optional>

namespace stripmlem {
namespace {

std::optional<std::size_t> linking_row(std::span<const MemoryNeed> rows) {
  std::optional<std::size_t> link;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (rows[i].gpu >= 0 || !rows[i].usable) continue;
    if (rows[i].is_base) return i;
    if (!link) link = i;
  }
  return link;
}

bool fits(const MemoryNeed& row, const std::vector<std::size_t>& set,
          std::span<const MemoryNeed> rows) {
  double host = row.host_share;
  double gpu = 0;
  for (const std::size_t i : set) {
    host += rows[i].host_share;
    if (row.gpu < 0 || rows[i].gpu != row.gpu) continue;
    if ((row.exclusive || rows[i].exclusive) && rows[i].context != row.context) return false;
    gpu += rows[i].gpu_share;
  }
  return host <= kMostMemory && (gpu == 0 || gpu + row.gpu_share <= kMostMemory);
}

}  // namespace

std::vector<std::size_t> next_set(std::span<const MemoryNeed> rows) {
  const auto first = std::ranges::find(rows, true, &MemoryNeed::waiting);
  if (first == rows.end()) return {};
  const std::optional<std::size_t> link = linking_row(rows);
  std::vector<std::size_t> set;
  if (link && (rows[*link].waiting || fits(*first, {*link}, rows))) set.push_back(*link);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (rows[i].waiting && i != link && (set.empty() || fits(rows[i], set, rows))) set.push_back(i);
  }
  return set;
}

}  // namespace stripmlem
