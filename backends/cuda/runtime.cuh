// Checked calls and owning handles for the CUDA runtime.
#pragma once

#include <cuda_runtime.h>

#include <memory>
#include <span>
#include <stdexcept>
#include <string>

#define SM_CUDA(call) ::stripmlem::cuda::check((call), #call)

namespace stripmlem::cuda {

inline void check(cudaError_t status, const char* call) {
  if (status == cudaSuccess) return;
  cudaGetLastError();  // Clears the error, so that it does not fail the next back end too.
  const std::string text = call;
  throw std::runtime_error(text.substr(0, text.find('(')) + ": " + cudaGetErrorString(status));
}

struct Free {
  void operator()(void* pointer) const { cudaFree(pointer); }
};

template <class T>
using DevicePointer = std::unique_ptr<T, Free>;

template <class T>
DevicePointer<T> allocate(std::size_t count) {
  void* pointer = nullptr;
  if (count > 0) SM_CUDA(cudaMalloc(&pointer, count * sizeof(T)));
  return DevicePointer<T>(static_cast<T*>(pointer));
}

template <class T>
void upload(const DevicePointer<T>& to, std::span<const T> from) {
  if (from.empty()) return;
  SM_CUDA(cudaMemcpy(to.get(), from.data(), from.size_bytes(), cudaMemcpyHostToDevice));
}

/// A 2D texture object of floats, with its memory.
class Texture {
 public:
  Texture(int rows, int cols) : rows_(rows), row_bytes_(cols * sizeof(float)) {
    void* pointer = nullptr;
    SM_CUDA(cudaMallocPitch(&pointer, &pitch_, row_bytes_, rows));
    memory_.reset(static_cast<float*>(pointer));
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
  DevicePointer<float> memory_;
  cudaTextureObject_t object_ = 0;
};

}  // namespace stripmlem::cuda
