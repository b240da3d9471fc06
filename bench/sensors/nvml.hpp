// What NVIDIA's management library says of a GPU. The library is opened at run time.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace stripmlem {

/// Each answer is empty if the library, the GPU or the counter is missing or refuses.
class Nvml {
 public:
  static constexpr const char* kLibrary = "libnvidia-ml.so.1";

  /// `bus_id` is as in Device.
  explicit Nvml(const std::string& bus_id, const std::string& library = kLibrary);
  Nvml(const Nvml&) = delete;
  Nvml& operator=(const Nvml&) = delete;
  ~Nvml();

  std::string driver() const;
  std::optional<double> core_mhz() const { return clock("nvmlDeviceGetClockInfo", 1); }
  std::optional<double> most_core_mhz() const { return clock("nvmlDeviceGetMaxClockInfo", 1); }
  std::optional<double> memory_mhz() const { return clock("nvmlDeviceGetClockInfo", 2); }
  std::optional<double> power_limit_watts() const;
  std::optional<std::uint64_t> millijoules() const;
  /// What holds its clocks down at this moment, in words; empty if nothing but its power limit
  /// does.
  std::string throttling() const;
  bool is_at_power_limit() const { return (clock_reasons() & 0x4) != 0; }
  /// Whether its compute mode is not the default one, which admits several contexts.
  bool is_exclusive() const;
  /// Those that compute on it.
  std::optional<unsigned int> processes() const;

 private:
  template <class... Arguments>
  int call(const char* name, Arguments... arguments) const;
  std::optional<double> clock(const char* function, int kind) const;
  unsigned long long clock_reasons() const;

  void* library_ = nullptr;
  void* device_ = nullptr;
};

}  // namespace stripmlem
