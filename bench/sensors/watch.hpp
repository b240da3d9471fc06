#pragma once

#include "bench/run/result.hpp"
#include "bench/sensors/nvml.hpp"
#include "bench/sensors/rapl.hpp"

namespace stripmlem {

/// Follows the state and the energy of a row's device through its rounds.
class Watch {
 public:
  /// Tests put mocks here.
  struct Sources {
    std::string nvml = "libnvidia-ml.so.1";
    std::string rapl = "/sys/class/powercap";
  };

  /// NVML's counter of energy moves in steps of up to 0.1 s, so it needs so long a stretch of work.
  static constexpr double kGpuStretch = 0.5;

  /// `own_processes` may be on the GPU.
  Watch(const Device& device, int own_processes, const Sources& sources);

  /// A stretch of the row's work begins.
  void begin();
  /// It has ended, after so many iterations and seconds.
  void end(double iterations, double seconds, Conditions& conditions);

 private:
  /// Since some moment in the past.
  std::optional<double> joules();
  void read_state(Conditions& conditions);

  Nvml nvml_;
  std::optional<Rapl> rapl_;
  unsigned int own_processes_;
  std::optional<double> at_begin_;
  double joules_ = 0, iterations_ = 0, seconds_ = 0;  ///< Of the stretches that count.
  std::size_t readings_ = 0, shared_readings_ = 0;
  std::vector<double> flagged_mhz_;  ///< The clock at each reading with a flag of throttling.
  std::string flag_;
};

}  // namespace stripmlem
