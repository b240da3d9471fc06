// Finding the GPUs, and those among them for which this build has code.
#pragma once

#include <array>
#include <atomic>
#include <bit>

#include "backends/cuda/runtime.cuh"
#include "common/backend.hpp"
#include "common/platform/machine.hpp"
#include "common/platform/process.hpp"

namespace stripmlem::SM_API {

inline cudaDeviceProp properties(int device) {
  cudaDeviceProp result{};
  SM_CUDA(cudaGetDeviceProperties(&result, device));
  return result;
}

inline std::string no_code_reason(const cudaDeviceProp& device) {
  return "this build has no code for " + architecture(device) + " (" + device.name + "); " +
         no_code_remedy(device);
}

inline std::atomic<std::uint64_t> opened_devices = 0;  ///< A bit each.

/// Opens a device. Returns why it cannot be used, or "".
static std::string try_open(int number, const cudaDeviceProp& device) {
  cudaFuncAttributes attributes{};
  cudaError_t status = cudaSetDevice(number);
  if (status == cudaSuccess) {
    opened_devices |= std::uint64_t{1} << number % 64;
    status = cudaFuncGetAttributes(&attributes, reinterpret_cast<const void*>(probe_kernel));
  }
  ignore(status);
  if (status == cudaSuccess) return "";
  if (means_no_code(status)) return no_code_reason(device);
  return std::string(device.name) + " (" + architecture(device) +
         ") does not open: " + cudaGetErrorString(status) +
         "; see whether another process holds it";
}

inline void release() {
  for (std::uint64_t rest = opened_devices.exchange(0); rest != 0 && !context_is_held();
       rest &= rest - 1) {
    if (cudaSetDevice(std::countr_zero(rest)) == cudaSuccess) ignore(cudaDeviceReset());
  }
}

static std::vector<Device> list_devices() {
  require_same_process(kName);
  if (const std::string why = obstacle(); !why.empty()) throw UnusableGpu(why);
  const AllCpus unpinned;
  int count = 0;
  if (const cudaError_t status = cudaGetDeviceCount(&count); status != cudaSuccess || count == 0) {
    ignore(status);
    if (has_old_driver(status)) throw UnusableGpu(no_device_reason(status));
    throw Unavailable(no_device_reason(status));
  }
  int driver = 0;
  int runtime = 0;
  ignore(cudaDriverGetVersion(&driver));
  ignore(cudaRuntimeGetVersion(&runtime));
  std::vector<Device> devices;
  for (int number = 0; number < count; ++number) {
    const cudaDeviceProp found = properties(number);
    Device& device = devices.emplace_back(Device{found.name, true});
    device.versions = std::string(kName) + " driver " + version_text(driver) + ", runtime " +
                      version_text(runtime) + ", toolkit " + toolkit_version();
    std::array<char, 32> bus{};
    ignore(cudaDeviceGetPCIBusId(bus.data(), static_cast<int>(bus.size()) - 1, number));
    device.bus_id = bus.data();
    device.memory = found.totalGlobalMem;
    // Opening takes time and memory on a GPU that may be meant for another rank, so only a doubtful
    // one is tried.
    if (!is_compiled_for(found)) {
      device.unavailable = kMayTryDevice ? try_open(number, found) : no_code_reason(found);
    }
  }
  return any_usable(devices, "");
}

}  // namespace stripmlem::SM_API
