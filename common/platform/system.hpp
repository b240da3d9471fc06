// What Linux and macOS do differently. Both are in system.cpp. Files under /proc and /sys are read
// where they are needed, and without them a figure is left out.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

/// Has a program call `function` before the constructors of its libraries, where the system can.
#ifdef __linux__
#define SM_BEFORE_LIBRARIES(function) \
  [[gnu::used, gnu::section(".preinit_array")]] void (*const kBeforeLibraries)() = function
#else
#define SM_BEFORE_LIBRARIES(function) [[maybe_unused]] const int kBeforeLibraries = (function(), 0)
#endif

namespace stripmlem::os {

/// The numbers of the CPUs that the calling thread may use; none if the system does not tell.
std::vector<int> thread_cpus();
/// Changes them, if the system lets it.
void set_thread_cpus(const std::vector<int>& cpus);
/// Remembers them. This may be called before any constructor.
void note_thread_cpus();
/// What was remembered, if anything.
std::vector<int> noted_cpus();

/// The CPU time of each of this process's threads, by its number; none if the system does not tell.
std::map<int, double> cpu_seconds_by_thread();

/// The CPU's name, or "".
std::string cpu_brand();

/// The same from a file such as Linux's /proc/cpuinfo, where an Arm CPU has only numbers.
std::string cpu_brand_in(const char* path);

/// The folder whose entries are this process's open descriptors.
const char* descriptor_folder();
bool has_access_list(const std::string& path);
/// Reserves room for `bytes` in a file without changing its size. False, with errno, if there is
/// none.
bool reserve_space(int descriptor, std::int64_t bytes);

/// The OpenCL loader's name, for dlopen().
const char* opencl_library();
/// The unit of OpenCL's profiling times.
double opencl_tick_seconds();

/// What follows `key` and its separator on a file's first line that starts with it, or "".
std::string find_field(const char* path, const std::string& key);

}  // namespace stripmlem::os
