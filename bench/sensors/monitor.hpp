#pragma once

#include "bench/analyse/estimate.hpp"
#include "bench/data/result.hpp"
#include "bench/sensors/nvml.hpp"
#include "bench/sensors/rapl.hpp"

namespace stripmlem {

/// Follows the state and the energy of a row's device through its rounds.
class DeviceMonitor {
 public:
  /// Tests put mocks here.
  struct Sources {
    std::string nvml = Nvml::kLibrary;
    std::string rapl = "/sys/class/powercap";
  };

  /// `own_processes` may be on the GPU.
  DeviceMonitor(const Device& device, int own_processes, const Sources& sources);

  /// A sample of the row begins.
  void begin();
  /// It has ended, after so many iterations and seconds.
  void end(double iterations, double seconds, Conditions& conditions);

  /// A GPU's energy per iteration, to 5%. `iterate` does one, and returns the time by any clock.
  std::optional<double> gpu_joules(const std::function<double()>& iterate);

 private:
  void read_state(Conditions& conditions);

  Nvml nvml_;
  std::optional<Rapl> rapl_;
  unsigned int own_processes_;
  std::optional<double> at_begin_;
  double joules_ = 0, iterations_ = 0, seconds_ = 0;  ///< Of the samples that count.
  std::size_t readings_ = 0, shared_readings_ = 0;
  std::vector<double> flagged_mhz_;  ///< The clock at each reading with a flag of throttling.
  std::string flag_;
};

}  // namespace stripmlem
