// The names and numbers are those of NVIDIA's NVML API reference.
#include "bench/sensors/nvml.hpp"

#include <dlfcn.h>

#include <array>

namespace stripmlem {
namespace {

constexpr int kSuccess = 0;
constexpr int kInsufficientSize = 7;
constexpr int kNoFunction = 13;

}  // namespace

template <class... Arguments>
int Nvml::call(const char* name, Arguments... arguments) const {
  void* function = library_ != nullptr ? dlsym(library_, name) : nullptr;
  return function != nullptr ? reinterpret_cast<int (*)(Arguments...)>(function)(arguments...)
                             : kNoFunction;
}

Nvml::Nvml(const std::string& bus_id, const std::string& library) {
  if (bus_id.empty()) return;
  library_ = dlopen(library.c_str(), RTLD_NOW);  // It stays loaded, as it may have threads.
  if (call("nvmlInit_v2") != kSuccess) {
    library_ = nullptr;
  } else if (call("nvmlDeviceGetHandleByPciBusId_v2", bus_id.c_str(), &device_) != kSuccess) {
    call("nvmlShutdown");
    library_ = nullptr;
  }
}

Nvml::~Nvml() { call("nvmlShutdown"); }

std::string Nvml::driver() const {
  std::array<char, 96> text{};
  return call("nvmlSystemGetDriverVersion", text.data(), 80U) == kSuccess ? text.data() : "";
}

std::optional<double> Nvml::clock(const char* function, int kind) const {
  unsigned int mhz = 0;
  if (call(function, device_, kind, &mhz) != kSuccess) return std::nullopt;
  return mhz;
}

std::optional<double> Nvml::power_limit_watts() const {
  unsigned int milliwatts = 0;
  if (call("nvmlDeviceGetEnforcedPowerLimit", device_, &milliwatts) != kSuccess)
    return std::nullopt;
  return 1e-3 * milliwatts;
}

std::optional<std::uint64_t> Nvml::millijoules() const {
  unsigned long long total = 0;
  if (call("nvmlDeviceGetTotalEnergyConsumption", device_, &total) != kSuccess) return std::nullopt;
  return total;
}

unsigned long long Nvml::clock_reasons() const {
  unsigned long long reasons = 0;
  if (call("nvmlDeviceGetCurrentClocksEventReasons", device_, &reasons) != kSuccess &&
      call("nvmlDeviceGetCurrentClocksThrottleReasons", device_, &reasons) != kSuccess) {
    return 0;
  }
  return reasons;
}

std::string Nvml::throttling() const {
  const unsigned long long reasons = clock_reasons();
  // Idleness and the user's own clock settings have bits too, and are no throttling.
  if ((reasons & 0x60) != 0) return "its temperature";
  return (reasons & 0x88) != 0 ? "a hardware slowdown" : "";
}

bool Nvml::is_exclusive() const {
  int mode = 0;
  return call("nvmlDeviceGetComputeMode", device_, &mode) == kSuccess && mode != 0;
}

std::optional<unsigned int> Nvml::processes() const {
  for (const char* name :
       {"nvmlDeviceGetComputeRunningProcesses_v3", "nvmlDeviceGetComputeRunningProcesses_v2"}) {
    unsigned int count = 0;  // With no room for the list, this is all that is written.
    const int status = call(name, device_, &count, static_cast<void*>(nullptr));
    if (status == kSuccess || status == kInsufficientSize) return count;
  }
  return std::nullopt;
}

}  // namespace stripmlem
