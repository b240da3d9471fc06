#include "common/platform/machine.hpp"

#include <fmt/format.h>
#include <omp.h>
#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <set>

#include "common/errors/message.hpp"
#include "common/platform/control_group.hpp"
#include "common/platform/process.hpp"
#include "common/platform/system.hpp"

namespace stripmlem {
namespace {

// Here, because all code that starts threads asks this file how many.
[[maybe_unused]] const bool survives_forks = (survive_forks(), true);

}  // namespace

void note_given_cpus() { os::note_thread_cpus(); }

int usable_cpus() {
  const std::size_t allowed = allowed_cpus().size();
  const double cpus = allowed > 0 ? static_cast<double>(allowed) : omp_get_num_procs();
  // Rounded down: threads beyond a quota are stopped in turn, and the others wait for them.
  return static_cast<int>(std::max(std::min(cpus, control_group_limits().cpus), 1.0));
}

int thread_limit() { return std::min(omp_get_thread_limit(), kMaxThreads); }

int default_threads() {
  static const int usable = usable_cpus();  // Asking reads files.
  // OpenMP's number is asked each time: a program may change it, as threadpoolctl does.
  const int wanted = omp_get_max_threads();
  const char* asked = std::getenv("OMP_NUM_THREADS");  // OpenMP ignores it unless it is a number.
  return std::clamp(asked != nullptr && std::atoi(asked) > 0 ? wanted : std::min(wanted, usable), 1,
                    thread_limit());
}

AllCpus::AllCpus() {
  // Without places, OpenMP has pinned nothing, and any narrower mask is the caller's own choice.
  if (omp_get_num_places() == 0) return;
  before_ = os::thread_cpus();
  os::set_thread_cpus(allowed_cpus());
}

AllCpus::~AllCpus() {
  if (!before_.empty()) os::set_thread_cpus(before_);
}

std::vector<int> allowed_cpus() {
  if (std::vector<int> given = os::noted_cpus(); !given.empty()) return given;
  std::set<int> cpus;
  // Under OMP_PROC_BIND the runtime has already pinned this thread, and only it knows the rest.
  for (int place = 0; place < omp_get_num_places(); ++place) {
    std::vector<int> ids(omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, ids.data());
    cpus.insert(ids.begin(), ids.end());
  }
  return cpus.empty() ? os::thread_cpus() : std::vector<int>(cpus.begin(), cpus.end());
}

std::string cpu_name() {
  std::string name = os::cpu_brand();
  utsname system{};
  if (name.empty() && uname(&system) == 0) name = fmt::format("{} CPU", system.machine);
  return name;
}

bool has_pci_gpu(unsigned int vendor) {
  const char* folder = std::getenv("STRIPMLEM_PCI_DEVICES");
  std::error_code ignored;
  for (const auto& device : std::filesystem::directory_iterator(
           folder != nullptr ? folder : "/sys/bus/pci/devices", ignored)) {
    unsigned int maker = 0, kind = 0;
    std::ifstream(device.path() / "vendor") >> std::hex >> maker;
    std::ifstream(device.path() / "class") >> std::hex >> kind;
    if (maker == vendor && (kind >> 16 == 0x03 || kind >> 16 == 0x12)) return true;
  }
  return false;
}

std::uint64_t address_space_left() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return UINT64_MAX;
  const std::uint64_t used =
      std::strtoull(os::find_field("/proc/self/status", "VmSize").c_str(), nullptr, 10) * 1024;
  return limit.rlim_cur - std::min<std::uint64_t>(used, limit.rlim_cur);
}

std::uint64_t available_memory() {
  const std::string kilobytes = os::find_field("/proc/meminfo", "MemAvailable");
  const std::uint64_t bytes =
      kilobytes.empty() ? static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES)) * getpagesize()
                        : std::stoull(kilobytes) * 1024;
  return std::min({bytes, address_space_left(), control_group_limits().memory});
}

void check_memory(std::uint64_t events, std::uint64_t bytes_per_event) {
  const std::uint64_t available = available_memory();
  if (events <= available / bytes_per_event) return;
  refuse(
      "{} events need about {:.1f} GB of memory, and {:.1f} GB are available; the most that fit "
      "are {}",
      events, 1e-9 * static_cast<double>(events) * static_cast<double>(bytes_per_event),
      1e-9 * static_cast<double>(available), available / bytes_per_event);
}

}  // namespace stripmlem
