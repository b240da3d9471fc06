// What CUDA has otherwise than HIP. The rest of this folder serves both: see ../hip/api.hpp.
#pragma once

#include <cuda_runtime.h>

#define SM_API cuda

namespace stripmlem::cuda {

constexpr const char* kPrefix = "cuda";
constexpr const char* kApiTitle = "CUDA";
constexpr const char* kName = "CUDA";
constexpr int kWidestWarp = 32;
/// Whether cuda-warp has the paper's texture, and a variant without each of its techniques.
constexpr bool kAsInPaper = true;

template <int Lanes>
__device__ float shuffle_xor(float value, int offset) {
  return __shfl_xor_sync(0xFFFFFFFFU, value, offset);
}

}  // namespace stripmlem::cuda

#ifndef __CUDA_ARCH__
#include <algorithm>
#include <string>
#include <vector>

namespace stripmlem::cuda {

inline std::string architecture(const cudaDeviceProp& device) {
  return "sm_" + std::to_string(device.major * 10 + device.minor);
}

/// Why the runtime must not even be started, or "".
inline std::string obstacle() { return ""; }

/// If not, the driver may still be able to run a relative's code, or to compile PTX.
inline bool is_compiled_for([[maybe_unused]] const cudaDeviceProp& device) {
#ifdef SM_CUDA_CODES
  return std::string(SM_CUDA_CODES)
             .find(" " + std::to_string(device.major * 100 + device.minor * 10) + " ") !=
         std::string::npos;
#elif defined(__CUDA_ARCH_LIST__)
  return std::ranges::count(std::vector{__CUDA_ARCH_LIST__},
                            device.major * 100 + device.minor * 10);
#else
  return false;
#endif
}

inline bool means_no_code(cudaError_t status) {
  return status == cudaErrorNoKernelImageForDevice || status == cudaErrorInvalidDeviceFunction ||
         status == cudaErrorUnsupportedPtxVersion;
}

inline std::string no_code_remedy(const cudaDeviceProp& device) {
  const int number = device.major * 10 + device.minor;
  return "build from source with CUDAARCHS=" + std::to_string(number) +
         (number < 75 ? " and toolkit 12" : " and a toolkit that the driver supports");
}

inline std::string version_text(int version) {
  return std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10);
}

inline std::string toolkit_version() { return version_text(CUDART_VERSION); }

inline std::string no_device_reason(cudaError_t status) {
  if (status != cudaErrorInsufficientDriver) {
    return std::string("no CUDA device (") + cudaGetErrorString(status) +
           "); check nvidia-smi and CUDA_VISIBLE_DEVICES";
  }
  int driver = 0;
  cudaDriverGetVersion(&driver);
  const std::string major = std::to_string(CUDART_VERSION / 1000);
  if (driver == 0) {
    return "built, but there is no NVIDIA driver for CUDA " + major +
           "; install or update the driver on a machine with an NVIDIA GPU";
  }
  return "the NVIDIA driver is for CUDA " + version_text(driver) + ", and this build needs " +
         major +
         (CUDART_VERSION < 13000 ? "; update the driver to 525 or later"
                                 : "; update the driver to 580 or later, or build with toolkit 12");
}

}  // namespace stripmlem::cuda
#endif
