#include "backends/list.hpp"

#include <algorithm>

#include "backends/devices.hpp"
#include "common/error.hpp"

namespace stripmlem {

/// Generated from the list of folders in CMakeLists.txt.
std::vector<BackendInfo> registered_backends();

std::vector<Device> devices_or_none(const BackendInfo& info) {
  try {
    return info.devices();
  } catch (const std::runtime_error&) {
    return {};
  }
}

const std::vector<BackendInfo>& all_backends() {
  static const std::vector<BackendInfo> backends = registered_backends();
  return backends;
}

const BackendInfo& find_backend(std::string_view name) {
  std::string choices;
  for (const BackendInfo& info : all_backends()) {
    if (info.name == name) return info;
    choices += (choices.empty() ? "" : ", ") + info.name;
  }
  throw InputError("--backend '" + std::string(name) + "' is unknown; choose from: " + choices);
}

const BackendInfo& fastest_backend() {
  for (const char* name : {"cuda-tuned", "kokkos-tuned", "opencl-tuned"}) {
    const BackendInfo& info = find_backend(name);
    if (std::ranges::any_of(devices_or_none(info), &Device::is_gpu)) return info;
  }
  return find_backend(devices_or_none(find_backend("simd")).empty() ? "omp-simd" : "simd-cells");
}

const BackendInfo& fastest_backend(const std::string& device) {
  const BackendInfo& fastest = fastest_backend();
  for (const BackendInfo* info :
       {&fastest, &find_backend("simd-cells"), &find_backend("opencl-tuned")}) {
    if (!matching_devices(devices_or_none(*info), device).empty()) return *info;
  }
  return fastest;  // Whose devices an error then lists.
}

}  // namespace stripmlem
