#include "common/platform/host.hpp"

#include <fmt/core.h>
#include <omp.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <set>

#include "common/error.hpp"

namespace stripmlem {
namespace {

/// What follows `key` and its separator on the first line that starts with it.
std::string find_field(const char* path, const std::string& key) {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (!line.starts_with(key)) continue;
    const std::size_t start = line.find_first_not_of(": \t", key.size());
    return start == std::string::npos ? "" : line.substr(start);
  }
  return "";
}

/// The tightest memory limit on the way from this process's control group to the root. Batch
/// systems and containers set these.
std::uint64_t control_group_limit() {
  std::uint64_t least = UINT64_MAX;
  std::filesystem::path group = find_field("/proc/self/cgroup", "0::");
  while (true) {
    std::uint64_t limit = 0;
    if (std::ifstream("/sys/fs/cgroup" / group.relative_path() / "memory.max") >> limit) {
      least = std::min(least, limit);
    }
    if (!group.has_relative_path()) return least;
    group = group.parent_path();
  }
}

}  // namespace

int default_threads() {
  static const int threads = std::clamp(omp_get_max_threads(), 1, kMaxThreads);
  return threads;
}

std::vector<int> allowed_cpus() {
  std::set<int> cpus;
  // Under OMP_PROC_BIND the runtime has already pinned this thread, and only it knows the rest.
  for (int place = 0; place < omp_get_num_places(); ++place) {
    std::vector<int> ids(omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, ids.data());
    cpus.insert(ids.begin(), ids.end());
  }
  cpu_set_t mask;
  if (cpus.empty() && sched_getaffinity(0, sizeof mask, &mask) == 0) {
    for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
      if (CPU_ISSET(cpu, &mask)) cpus.insert(cpu);
    }
  }
  return {cpus.begin(), cpus.end()};
}

std::string cpu_name() {
  std::string name = find_field("/proc/cpuinfo", "model name");
  utsname system{};
  if (name.empty() && uname(&system) == 0) name = fmt::format("{} CPU", system.machine);
  return name;
}

std::vector<Device> host_devices() { return {{cpu_name(), false}}; }

std::uint64_t available_memory() {
  const std::string kilobytes = find_field("/proc/meminfo", "MemAvailable");
  std::uint64_t bytes = kilobytes.empty()
                            ? static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES)) * getpagesize()
                            : std::stoull(kilobytes) * 1024;
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0) bytes = std::min<std::uint64_t>(bytes, limit.rlim_cur);
  return std::min(bytes, control_group_limit());
}

void check_memory(std::uint64_t events, std::uint64_t bytes_per_event) {
  const std::uint64_t available = available_memory();
  if (events <= available / bytes_per_event) return;
  throw InputError(fmt::format(
      "{} events need about {:.1f} GB of memory, and {:.1f} GB are available; the most that fit "
      "are {}",
      events, 1e-9 * static_cast<double>(events) * static_cast<double>(bytes_per_event),
      1e-9 * static_cast<double>(available), available / bytes_per_event));
}

}  // namespace stripmlem
