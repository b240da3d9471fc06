#include "backends/list.hpp"

#include <algorithm>

#include "backends/devices.hpp"
#include "common/errors/message.hpp"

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
  std::vector<std::string> choices;
  for (const BackendInfo& info : all_backends()) {
    if (info.name == name) return info;
    choices.push_back(info.name);
  }
  refuse("{} '{}' is unknown; choose from: {}", option::kBackend, name, listed(choices));
}

void require_bitwise(const BackendInfo& info) {
  if (info.has_bitwise) return;
  std::vector<std::string> choices;
  for (const BackendInfo& other : all_backends()) {
    if (other.has_bitwise) choices.push_back(other.name);
  }
  refuse("{} has no bitwise mode; with {} choose from: {}", info.name, option::kBitwise,
         listed(choices));
}

const BackendInfo& fastest_on_cpu() {
  return find_backend(devices_or_none(find_backend("simd")).empty() ? "omp-simd" : "simd-cells");
}

const BackendInfo& fastest_backend(const std::string& device) {
  if (lower_case(device) == "cpu") return fastest_on_cpu();  // This loads no driver.
  const BackendInfo* listed = &fastest_on_cpu();             // Whose devices an error then lists.
  std::vector<const BackendInfo*> on_devices;                // The tuned schedule of each GPU API.
  for (const BackendInfo& info : all_backends()) {
    if (info.schedule != "tuned" || !info.run_fmas) continue;
    on_devices.push_back(&info);
    const std::vector<Device> devices = devices_or_none(info);
    for (const int match : matching_devices(devices, device)) {
      if (devices[match].is_gpu) return info;
    }
    if (listed == &fastest_on_cpu() && std::ranges::any_of(devices, &Device::is_gpu))
      listed = &info;
  }
  // On any other device, the last API is the most general.
  on_devices.push_back(&fastest_on_cpu());
  std::ranges::reverse(on_devices);
  for (const BackendInfo* info : on_devices) {
    if (!matching_devices(devices_or_none(*info), device).empty()) return *info;
  }
  return *listed;
}

}  // namespace stripmlem
