// Checked calls and owning handles for the runtime.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>

#include "backends/cuda/arguments.cuh"
#include "common/errors/error.hpp"

#define SM_CUDA(call) ::stripmlem::SM_API::check((call), #call)

namespace stripmlem::SM_API {

/// For a status that cannot be acted on. It also clears the error, which would fail a later call.
inline void ignore(cudaError_t status) {
  if (status != cudaSuccess) static_cast<void>(cudaGetLastError());
}

inline void check(cudaError_t status, const char* call) {
  if (status == cudaSuccess) return;
  ignore(status);
  if (status == cudaErrorMemoryAllocation) throw OutOfDeviceMemory();
  const std::string name = std::string(call).substr(std::string("cuda").size());
  const std::string text =
      kPrefix + name.substr(0, name.find('(')) + ": " + cudaGetErrorString(status);
  // An error that outlasts its clearing has ruined the context.
  const cudaError_t later = cudaDeviceSynchronize();
  ignore(later);
  if (later != cudaSuccess) throw DeviceFault(text);
  throw std::runtime_error(text);
}

inline std::shared_ptr<void> owned(void* pointer) {
  return {pointer, [](void* p) { ignore(cudaFree(p)); }};
}

/// A point in the device's own time.
class TimeMark {
 public:
  TimeMark() { SM_CUDA(cudaEventCreate(&event_)); }
  TimeMark(const TimeMark&) = delete;
  TimeMark& operator=(const TimeMark&) = delete;
  ~TimeMark() { ignore(cudaEventDestroy(event_)); }

  void set() { SM_CUDA(cudaEventRecord(event_, nullptr)); }
  double seconds_since(const TimeMark& earlier) const {
    float milliseconds = 0;
    SM_CUDA(cudaEventElapsedTime(&milliseconds, earlier.event_, event_));
    return 1e-3 * milliseconds;
  }

 private:
  cudaEvent_t event_{};
};

}  // namespace stripmlem::SM_API
