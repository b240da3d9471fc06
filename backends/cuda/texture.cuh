// The paper's texture for ρ′.
#pragma once

#include "backends/cuda/runtime.cuh"

namespace stripmlem::cuda {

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

}  // namespace stripmlem::cuda
