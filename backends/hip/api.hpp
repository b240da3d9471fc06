// What is particular to AMD's GPUs. With this in place of ../cuda/api.cuh, that folder is HIP.
#pragma once

#ifdef __HIPCC__
#include "backends/hip/names.hpp"
#else
#include <cuda_runtime.h>  // The tests' stand-in.
#endif

#define SM_API hip
// HIP compiles for blocks of 1024 unless told, which leaves a thread too few registers.
#define SM_TUNED_BOUNDS __launch_bounds__(512)
#if defined(__HIPCC__) && !defined(__HIP_DEVICE_COMPILE__)
#define SM_HOST_PASS
#endif

namespace stripmlem::hip {

constexpr const char* kPrefix = "hip";
constexpr const char* kApiTitle = "HIP";
constexpr const char* kName = "HIP";
constexpr int kWidestWarp = 64;        // CDNA's wavefront. RDNA's has 32 lanes.
constexpr bool kMayTryDevice = false;  // HIP ends the process if it lacks a device's code.

// An MI300 has no textures, so no kernel of HIP's reads one.
template <class T>
__device__ T tex2D(unsigned long long texture, float x, float y);

struct Texture {
  Texture(int /*rows*/, int /*cols*/) {}
  void upload(const float* /*values*/) {}
  unsigned long long object() const { return 0; }
};

}  // namespace stripmlem::hip

#ifndef __HIP_DEVICE_COMPILE__
#include <string>

#include "backends/hip/visible.hpp"

namespace stripmlem::hip {

/// Without the features that follow it, as in gfx90a:sramecc+:xnack-.
inline std::string architecture(const cudaDeviceProp& device) {
  const std::string name = device.gcnArchName;
  return name.substr(0, name.find(':'));
}

/// Why the runtime must not even be started, or "".
inline std::string obstacle() {
  return lacking_code(visible_architectures("/sys/class/kfd/kfd/topology/nodes"),
                      SM_HIP_ARCHITECTURES);
}

inline bool is_compiled_for(const cudaDeviceProp& device) {
  return lacking_code({architecture(device)}, SM_HIP_ARCHITECTURES).empty();
}

/// A kernel has all of a block's shared memory from the start.
inline cudaError_t allow_shared_memory(const void* /*kernel*/, const cudaDeviceProp& device,
                                       std::size_t& bytes) {
  bytes = device.sharedMemPerBlock;
  return cudaSuccess;
}

inline bool means_no_code(cudaError_t status) {
  return status == cudaErrorNoKernelImageForDevice || status == cudaErrorInvalidDeviceFunction;
}

inline std::string no_code_remedy(const cudaDeviceProp& /*device*/) {
  return "add it to -DSTRIPMLEM_HIP_ARCHITECTURES, which must name every GPU of the machine";
}

inline std::string version_text(int version) {
  return std::to_string(version / 10'000'000) + "." + std::to_string(version / 100'000 % 100);
}

inline std::string toolkit_version() { return version_text(CUDART_VERSION); }

/// HIP does not tell an old driver from none.
inline bool has_old_driver(cudaError_t /*status*/) { return false; }

inline std::string no_device_reason(cudaError_t status) {
  return std::string("built, but there is no AMD GPU for HIP (") + cudaGetErrorString(status) +
         "); check rocminfo, HIP_VISIBLE_DEVICES and your access to /dev/kfd";
}

}  // namespace stripmlem::hip
#endif
