// What HIP has otherwise than CUDA. With this in place of ../cuda/api.cuh, that folder is HIP.
#pragma once

#ifdef __HIPCC__
#include "backends/hip/names.hpp"

// The barrier of ROCm 5's headers calls a function that ROCm 6's device libraries lack. This one
// needs none, so that Debian's headers also serve the newer GPUs.
#define __syncthreads()                                                                 \
  (__builtin_amdgcn_fence(__ATOMIC_RELEASE, "workgroup"), __builtin_amdgcn_s_barrier(), \
   __builtin_amdgcn_fence(__ATOMIC_ACQUIRE, "workgroup"))
#else
#include <cuda_runtime.h>  // The tests' stand-in.
#endif

#define SM_API hip

namespace stripmlem::hip {

constexpr const char* kPrefix = "hip";
constexpr const char* kApiTitle = "HIP";
constexpr const char* kName = "HIP";
constexpr int kWidestWarp = 64;     // CDNA's wavefront. RDNA's has 32 lanes.
constexpr bool kAsInPaper = false;  // An MI300 has no textures.

template <int Lanes>
__device__ float shuffle_xor(float value, int offset) {
  return __shfl_xor(value, offset, Lanes);
}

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

inline std::string no_device_reason(cudaError_t status) {
  return std::string("built, but there is no AMD GPU for HIP (") + cudaGetErrorString(status) +
         "); check rocminfo, HIP_VISIBLE_DEVICES and your access to /dev/kfd";
}

}  // namespace stripmlem::hip
#endif
