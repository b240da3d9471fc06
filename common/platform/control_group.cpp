#include "common/platform/control_group.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <fstream>
#include <string>

namespace stripmlem {
namespace {

namespace fs = std::filesystem;

/// What a group uses, less its cache of files, which the kernel gives up on demand.
std::uint64_t memory_in_use(const fs::path& folder) {
  std::uint64_t used = 0;
  const bool version_2 = static_cast<bool>(std::ifstream(folder / "memory.current") >> used);
  if (!version_2) std::ifstream(folder / "memory.usage_in_bytes") >> used;
  const std::string prefix = version_2 ? "" : "total_";
  std::ifstream stat(folder / "memory.stat");
  std::uint64_t bytes = 0;
  for (std::string name; stat >> name >> bytes;) {
    if (name == prefix + "active_file" || name == prefix + "inactive_file")
      used -= std::min(used, bytes);
  }
  return used;
}

/// "max" and -1 mean no limit, and fail to parse or to pass here.
void read_limits(const fs::path& folder, GroupLimits& limits) {
  for (const char* name : {"memory.max", "memory.limit_in_bytes"}) {
    if (std::uint64_t bytes = 0; std::ifstream(folder / name) >> bytes) {
      limits.memory = std::min(limits.memory, bytes - std::min(bytes, memory_in_use(folder)));
    }
  }
  double quota = 0;
  double period = 0;
  const bool found = (std::ifstream(folder / "cpu.max") >> quota >> period) ||
                     ((std::ifstream(folder / "cpu.cfs_quota_us") >> quota) &&
                      (std::ifstream(folder / "cpu.cfs_period_us") >> period));
  if (!found || !(quota > 0 && period > 0 && quota / period <= limits.cpus)) return;
  limits.cpus = quota / period;
  struct stat status {};
  if (stat(folder.c_str(), &status) == 0) limits.cpu_group = status.st_ino;
}

}  // namespace

GroupLimits control_group_limits(const fs::path& root) {
  GroupLimits limits;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string number, controllers, path; std::getline(groups, number, ':') &&
                                              std::getline(groups, controllers, ':') &&
                                              std::getline(groups, path);) {
    // Version 2 names no controller. Version 1 has a folder for each, or a link to a shared one.
    for (const std::string name : {"", "memory", "cpu"}) {
      if (("," + controllers + ",").find("," + name + ",") == std::string::npos) continue;
      // A container may see only the end of its path, as the root.
      for (fs::path group = path;; group = group.parent_path()) {
        read_limits(root / "sys/fs/cgroup" / name / group.relative_path(), limits);
        if (!group.has_relative_path()) break;
      }
    }
  }
  return limits;
}

}  // namespace stripmlem
