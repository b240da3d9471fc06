#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/backend.hpp"

namespace stripmlem {

inline constexpr int kMaxThreads = 4096;

/// OMP_NUM_THREADS if set, or else the CPUs that this process may use.
int default_threads();
/// The numbers of the CPUs that this process may use.
std::vector<int> allowed_cpus();
std::string cpu_name();
/// The device list of a back end that runs on the host.
std::vector<Device> host_devices();

/// Bytes that this process can still get: the machine's free memory, or less under a limit.
std::uint64_t available_memory();
/// Throws InputError if `events` events of `bytes_per_event` each do not fit into it.
void check_memory(std::uint64_t events, std::uint64_t bytes_per_event);

}  // namespace stripmlem
