#pragma once

#include "bench/sensors/load.hpp"
#include "bench/sensors/nvml.hpp"
#include "bench/sensors/peak.hpp"
#include "common/platform/machine.hpp"
#include "common/platform/stopwatch.hpp"

namespace stripmlem {

struct Timing {
  double seconds = 0;      ///< By the wall clock.
  double cpu_seconds = 0;  ///< Of all the process's threads.
};

/// All that the rounds read from the machine. Tests put a simulated machine in its place.
class Instruments {
 public:
  virtual ~Instruments() = default;

  /// One sample, which Google Benchmark's runner takes.
  virtual Timing time(const std::function<void()>& work);
  /// Seconds since some moment in the past.
  virtual double now() { return watch_.seconds(); }
  virtual CpuTimes cpu_times() { return CpuTimes::now(); }
  virtual std::uint64_t free_memory() { return available_memory(); }
  /// Whether a GPU admits only one API's context at a time.
  virtual bool is_exclusive(const Device& gpu) { return Nvml(gpu.bus_id).is_exclusive(); }
  virtual PeakProbe cpu_peak(int threads, const Ranks& ranks) { return probe_peak(threads, ranks); }
  virtual double gpu_peak(const BackendInfo& info, const Settings& settings, const Ranks& ranks) {
    return probe_peak(info, settings, ranks);
  }

  /// The seconds that the first set-up in each context took.
  std::map<std::string, double> first_start;

 private:
  Stopwatch watch_;
};

}  // namespace stripmlem
