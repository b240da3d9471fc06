#include "backends/devices.hpp"

#include <fmt/format.h>

#include "common/errors/message.hpp"

namespace stripmlem {

std::string device_kind(const Device& device) {
  return device.is_gpu ? "GPU" : device.is_accelerator ? "accelerator" : "CPU";
}

std::vector<int> matching_devices(const std::vector<Device>& devices, const std::string& wanted) {
  const std::string key = lower_case(wanted);
  const bool is_number =
      !key.empty() && key.size() <= 2 && key.find_first_not_of("0123456789") == key.npos;
  std::vector<int> matches;
  for (int i = 0; i < std::ssize(devices); ++i) {
    const Device& device = devices[i];
    if (!device.unavailable.empty()) continue;
    if (is_number                      ? key == std::to_string(i)
        : key.empty()                  ? !device.is_accelerator
        : key == "cpu" || key == "gpu" ? lower_case(device_kind(device)) == key
                                       : lower_case(device.name).find(key) != key.npos) {
      matches.push_back(i);
    }
  }
  return matches;
}

std::vector<int> required_devices(const BackendInfo& info, const std::string& wanted) {
  std::vector<Device> devices;
  try {
    devices = info.devices();
  } catch (const Unavailable& error) {
    throw Unavailable(info.name + " cannot run: " + error.what());
  }
  if (std::vector<int> matches = matching_devices(devices, wanted); !matches.empty())
    return matches;
  std::vector<std::string> choices;
  choices.reserve(devices.size());
  for (const Device& device : devices) {
    choices.push_back(fmt::format(
        "{} ({})", choices.size(),
        device.unavailable.empty() ? device.name : "cannot run: " + device.unavailable));
  }
  refuse("{} '{}' matches no device of {}; choose from: {}", option::kDevice, wanted, info.name,
         listed(choices));
}

int device_for_rank(const std::vector<Device>& devices, std::vector<int> candidates,
                    const Ranks& ranks) {
  const int first = candidates.front();
  std::erase_if(candidates, [&](int i) { return !devices[i].is_gpu; });
  return candidates.empty() ? first : candidates[ranks.on_node().index % candidates.size()];
}

}  // namespace stripmlem
