// The limits that batch systems and containers set through control groups, of version 1 or 2.
#pragma once

#include <cstdint>
#include <filesystem>
#include <limits>

namespace stripmlem {

/// The tightest on the way from this process's groups to their roots.
struct GroupLimits {
  std::uint64_t memory = UINT64_MAX;                      ///< Bytes that are still free.
  double cpus = std::numeric_limits<double>::infinity();  ///< The CPU quota.
  std::uint64_t cpu_group = 0;  ///< Identifies the group whose processes share the quota.
};

/// `root` is where /proc and /sys are.
GroupLimits control_group_limits(const std::filesystem::path& root = "/");

}  // namespace stripmlem
