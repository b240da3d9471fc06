#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <vector>

#include "bench/analyse/estimate.hpp"
#include "bench/data/result.hpp"
#include "bench/sensors/nvml.hpp"

namespace stripmlem {

/// The energy of all CPU packages, from Linux's RAPL counters. Most systems let only root read
/// them.
class Rapl {
 public:
  explicit Rapl(const std::filesystem::path& folder);

  /// Since construction; nothing once a counter could not be read. A counter wraps round after some
  /// minutes, so this must be called more often.
  std::optional<double> joules();

 private:
  struct Counter {
    std::filesystem::path file;
    std::uint64_t range = 0;
    std::uint64_t last = 0;
  };
  std::vector<Counter> counters_;
  std::uint64_t microjoules_ = 0;
};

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
