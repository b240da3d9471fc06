#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace stripmlem {

inline constexpr int kMaxThreads = 4096;

/// OMP_NUM_THREADS if set, or else usable_cpus(); at most thread_limit().
int default_threads();
/// The most threads that OpenMP will start: OMP_THREAD_LIMIT, if set.
int thread_limit();
/// The numbers of the CPUs that this process may use.
std::vector<int> allowed_cpus();
/// How many of them it can keep busy within its control group's quota.
int usable_cpus();
/// Takes this thread's CPUs as the process's. For a program that can call it before OpenMP starts.
void note_given_cpus();

/// Under OMP_PROC_BIND, OpenMP pins the main thread, and the threads of other runtimes would
/// inherit its one CPU. While this lives, the calling thread has allowed_cpus() again.
class AllCpus {
 public:
  AllCpus();
  AllCpus(const AllCpus&) = delete;
  AllCpus& operator=(const AllCpus&) = delete;
  ~AllCpus();

 private:
  std::vector<int> before_;
};

std::string cpu_name();
/// Whether the PCI bus has a GPU or an accelerator of that vendor. STRIPMLEM_PCI_DEVICES names
/// another folder than Linux's list of devices.
bool has_pci_gpu(unsigned int vendor);

/// What `ulimit -v` leaves; UINT64_MAX without that limit.
std::uint64_t address_space_left();
/// Bytes that this process can still get: the machine's free memory, or less under a limit.
std::uint64_t available_memory();
/// Throws InputError if `events` events of `bytes_per_event` each do not fit into it.
void check_memory(std::uint64_t events, std::uint64_t bytes_per_event);

}  // namespace stripmlem
