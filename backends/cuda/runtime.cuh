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

#ifndef __HIPCC__
/// A 2D texture object of floats, with its memory.
class Texture {
 public:
  Texture(int rows, int cols) : rows_(rows), row_bytes_(cols * sizeof(float)) {
    void* pointer = nullptr;
    SM_CUDA(cudaMallocPitch(&pointer, &pitch_, row_bytes_, rows));
    memory_ = owned(pointer);
    cudaResourceDesc resource{};
    resource.resType = cudaResourceTypePitch2D;
    resource.res.pitch2D.devPtr = pointer;
    resource.res.pitch2D.desc = cudaCreateChannelDesc(32, 0, 0, 0, cudaChannelFormatKindFloat);
    resource.res.pitch2D.width = cols;
    resource.res.pitch2D.height = rows;
    resource.res.pitch2D.pitchInBytes = pitch_;
    cudaTextureDesc sampling{};
    sampling.addressMode[0] = sampling.addressMode[1] = cudaAddressModeClamp;
    sampling.filterMode = cudaFilterModePoint;
    sampling.readMode = cudaReadModeElementType;
    SM_CUDA(cudaCreateTextureObject(&object_, &resource, &sampling, nullptr));
  }
  Texture(const Texture&) = delete;
  Texture& operator=(const Texture&) = delete;
  ~Texture() { cudaDestroyTextureObject(object_); }

  void upload(const float* values) {
    SM_CUDA(cudaMemcpy2D(memory_.get(), pitch_, values, row_bytes_, row_bytes_, rows_,
                         cudaMemcpyHostToDevice));
  }
  cudaTextureObject_t object() const { return object_; }

 private:
  std::size_t rows_;
  std::size_t row_bytes_;
  std::size_t pitch_ = 0;
  std::shared_ptr<void> memory_;
  cudaTextureObject_t object_ = 0;
};
#endif

}  // namespace stripmlem::SM_API
