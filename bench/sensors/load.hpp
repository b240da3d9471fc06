// Whether other work competes for the CPUs during a run.
#pragma once

#include <map>
#include <string>

namespace stripmlem {

/// Seconds, as the kernel has counted them so far. They stay 0 where it does not.
struct CpuTimes {
  double running = 0;  ///< This process's threads were on a CPU.
  double waiting = 0;  ///< They were ready, but had no CPU.
  double elapsed = 0;  ///< This process's CPUs were in any state.
  double stolen = 0;   ///< A hypervisor had taken those CPUs.

  static CpuTimes now();
  /// Adds what has passed between two readings.
  void add(const CpuTimes& start, const CpuTimes& end);
};

/// Counts the threads that do the work of a kernel which does not tell.
class ThreadCounter {
 public:
  /// It first lets the idle threads of earlier work stop spinning.
  ThreadCounter();
  /// Those that have worked since, in a call that lasted `seconds`.
  int count(double seconds) const;

 private:
  std::map<int, double> threads_;  ///< CPU seconds so far, by thread.
  double process_;                 ///< CPU seconds so far of the whole process.
};

/// What the probes of the FMA peak saw.
struct ProbeLoad {
  double spread = 0;   ///< The distance between their quartiles, over their median.
  double off_cpu = 0;  ///< The share of their time in which their threads did not run.
};

/// Whether other work took the CPUs during one sample. Where the sample is too short for the
/// kernel's counts, or the kernel has none, the round's probe of the peak decides by its `off_cpu`.
bool is_disturbed(const CpuTimes& sample, double off_cpu);

/// The signs of a busy machine, in words; empty for a quiet one.
std::string signs_of_load(const CpuTimes& times, const ProbeLoad& probes);

}  // namespace stripmlem
