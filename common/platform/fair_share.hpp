#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <vector>

#include "common/platform/control_group.hpp"

namespace stripmlem {

/// The threads of one rank among those of its node. Each of its `cpus`, and its group's quota,
/// counts as one part in the number of ranks that may use it. `sum_on_node` adds up all those
/// ranks' words.
inline int fair_share(const std::vector<int>& cpus, const GroupLimits& group,
                      const std::function<void(std::span<std::uint64_t>)>& sum_on_node) {
  constexpr std::size_t kPlaces = 4093;  // For the CPUs, and as many for the groups.
  std::vector<std::uint64_t> users(2 * kPlaces);
  for (const int cpu : cpus) ++users[cpu % kPlaces];
  const std::size_t my_group = kPlaces + group.cpu_group % kPlaces;
  ++users[my_group];
  sum_on_node(users);
  double mine = 0;
  for (const int cpu : cpus) mine += 1.0 / static_cast<double>(users[cpu % kPlaces]);
  mine = std::min(mine, group.cpus / static_cast<double>(users[my_group]));
  return std::max(static_cast<int>(mine + 1e-6), 1);
}

}  // namespace stripmlem
