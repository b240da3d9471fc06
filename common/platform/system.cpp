#include "common/platform/system.hpp"

#include <fcntl.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <ctime>
#include <filesystem>
#include <fstream>
#include <map>

#ifdef __APPLE__
#include <mach/mach_time.h>
#include <sys/acl.h>
#include <sys/sysctl.h>
#else
#include <sched.h>
#include <sys/xattr.h>
#endif

namespace stripmlem::os {

std::string find_field(const char* path, const std::string& key) {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (!line.starts_with(key)) continue;
    const std::size_t start = line.find_first_not_of(": \t", key.size());
    return start == std::string::npos ? "" : line.substr(start);
  }
  return "";
}

std::string cpu_brand_in(const char* path) {
  // The numbers of the maker and the core, as in Linux's arch/arm64/include/asm/cputype.h.
  const std::map<std::string, std::string> names = {
      {"0x41:0xd03", "Arm Cortex-A53"},    {"0x41:0xd05", "Arm Cortex-A55"},
      {"0x41:0xd08", "Arm Cortex-A72"},    {"0x41:0xd0b", "Arm Cortex-A76"},
      {"0x41:0xd0c", "Arm Neoverse N1"},   {"0x41:0xd40", "Arm Neoverse V1"},
      {"0x41:0xd49", "Arm Neoverse N2"},   {"0x41:0xd4f", "Arm Neoverse V2"},
      {"0x41:0xd84", "Arm Neoverse V3"},   {"0x41:0xd8e", "Arm Neoverse N3"},
      {"0x43:0x0af", "Marvell ThunderX2"}, {"0x46:0x001", "Fujitsu A64FX"},
      {"0x48:0xd01", "HiSilicon TSV110"},  {"0xc0:0xac3", "AmpereOne"}};
  // A CPU may have several kinds of core.
  std::vector<std::string> models, cores;
  const auto add = [](std::vector<std::string>& list, const std::string& name) {
    if (std::ranges::count(list, name) == 0) list.push_back(name);
  };
  std::ifstream file(path);
  for (std::string line, maker; std::getline(file, line);) {
    if (line.find(": ") == std::string::npos) continue;
    const std::string value = line.substr(line.find(": ") + 2);
    if (line.starts_with("model name")) add(models, value);
    if (line.starts_with("CPU implementer")) maker = value + ":";
    if (const std::string number = maker + value; line.starts_with("CPU part"))
      add(cores, names.contains(number) ? names.at(number) : "Arm CPU " + number);
  }
  std::string brand;
  for (const std::string& name : cores.empty() ? models : cores)
    brand += (brand.empty() ? "" : " + ") + name;
  return brand;
}

#ifdef __APPLE__

// A thread cannot be bound to a CPU here.
std::vector<int> thread_cpus() { return {}; }
void set_thread_cpus(const std::vector<int>& /*cpus*/) {}
void note_thread_cpus() {}
std::vector<int> noted_cpus() { return {}; }

std::map<int, double> cpu_seconds_by_thread() { return {}; }

std::string cpu_brand() {
  std::array<char, 256> name{};
  std::size_t size = name.size() - 1;
  return sysctlbyname("machdep.cpu.brand_string", name.data(), &size, nullptr, 0) == 0 ? name.data()
                                                                                       : "";
}

const char* descriptor_folder() { return "/dev/fd"; }

bool has_access_list(const std::string& path) {
  acl_t list = acl_get_file(path.c_str(), ACL_TYPE_EXTENDED);
  if (list != nullptr) acl_free(list);
  return list != nullptr;
}

bool reserve_space(int descriptor, std::int64_t bytes) {
  fstore_t wanted{.fst_flags = F_ALLOCATEALL, .fst_posmode = F_PEOFPOSMODE, .fst_length = bytes};
  return fcntl(descriptor, F_PREALLOCATE, &wanted) == 0 || errno == ENOTSUP;
}

const char* opencl_library() { return "/System/Library/Frameworks/OpenCL.framework/OpenCL"; }

// Apple's OpenCL counts in the ticks of mach_absolute_time(), which are nanoseconds only on Intel.
double opencl_tick_seconds() {
  mach_timebase_info_data_t tick{};
  mach_timebase_info(&tick);
  return 1e-9 * tick.numer / tick.denom;
}

#else

namespace {

cpu_set_t noted;  // Plain data, which needs no constructor.

std::vector<int> members(const cpu_set_t& mask) {
  std::vector<int> cpus;
  for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    if (CPU_ISSET(cpu, &mask)) cpus.push_back(cpu);
  }
  return cpus;
}

}  // namespace

std::vector<int> thread_cpus() {
  cpu_set_t mask;
  return sched_getaffinity(0, sizeof mask, &mask) == 0 ? members(mask) : std::vector<int>();
}

void set_thread_cpus(const std::vector<int>& cpus) {
  cpu_set_t mask;
  CPU_ZERO(&mask);
  for (const int cpu : cpus) CPU_SET(cpu, &mask);
  sched_setaffinity(0, sizeof mask, &mask);  // If it is refused, the thread stays where it is.
}

void note_thread_cpus() { sched_getaffinity(0, sizeof noted, &noted); }

std::vector<int> noted_cpus() { return members(noted); }

std::map<int, double> cpu_seconds_by_thread() {
  std::map<int, double> seconds;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/task", ignored)) {
    const int thread = std::stoi(entry.path().filename());
    // The thread's clock, as pthread_getcpuclockid() numbers it. /proc's own counts lag by a tick.
    const auto clock = static_cast<clockid_t>(~static_cast<unsigned int>(thread) << 3 | 6);
    if (timespec time{}; clock_gettime(clock, &time) == 0)
      seconds[thread] = static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
  }
  return seconds;
}

std::string cpu_brand() { return cpu_brand_in("/proc/cpuinfo"); }

const char* descriptor_folder() { return "/proc/self/fd"; }

bool has_access_list(const std::string& path) {
  return getxattr(path.c_str(), "system.posix_acl_access", nullptr, 0) > 0;
}

bool reserve_space(int descriptor, std::int64_t bytes) {
  return fallocate(descriptor, FALLOC_FL_KEEP_SIZE, 0, bytes) == 0 || errno == EOPNOTSUPP;
}

const char* opencl_library() { return "libOpenCL.so.1"; }

double opencl_tick_seconds() { return 1e-9; }

#endif

}  // namespace stripmlem::os
