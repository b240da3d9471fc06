// A stand-in for the part of the CUDA runtime that backends/cuda uses, also as HIP, for tests on a
// machine with no GPU. It is stricter than a GPU:
//
// - Each thread is a fiber that runs alone until its next barrier or shuffle, in a chosen order, so
//   code that needs a barrier and lacks it reads stale data.
// - It counts the lanes that reach each read together.
// - New device memory and shared memory hold rubbish.
// - Under AddressSanitizer the host cannot touch device memory, and kernels cannot pass its ends.
// - Copies, atomics and launches are checked for their pointers and limits.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>

#define SM_CUDA_STAND_IN
#define __global__
#define __device__
#define __host__
#define __launch_bounds__(...)
#define CUDART_VERSION 13000

enum cudaError_t {
  cudaSuccess,
  cudaErrorInvalidValue,
  cudaErrorMemoryAllocation,
  cudaErrorInvalidConfiguration,
  cudaErrorInsufficientDriver,
  cudaErrorInvalidDevice,
  cudaErrorLaunchFailure,
  cudaErrorNoKernelImageForDevice,
  cudaErrorInvalidDeviceFunction,
  cudaErrorUnsupportedPtxVersion,
};
enum cudaFuncAttribute { cudaFuncAttributeMaxDynamicSharedMemorySize };
enum cudaMemcpyKind { cudaMemcpyHostToDevice, cudaMemcpyDeviceToHost };
enum cudaResourceType { cudaResourceTypeArray, cudaResourceTypePitch2D };
enum cudaChannelFormatKind { cudaChannelFormatKindSigned, cudaChannelFormatKindFloat };
enum cudaTextureAddressMode { cudaAddressModeWrap, cudaAddressModeClamp };
enum cudaTextureFilterMode { cudaFilterModePoint };
enum cudaTextureReadMode { cudaReadModeElementType };

struct dim3 {
  explicit dim3(unsigned int size = 1) : x(size) {}
  unsigned int x;
};

struct cudaDeviceProp {
  char name[256];
  int major, minor, multiProcessorCount;
  std::size_t sharedMemPerBlock, sharedMemPerBlockOptin;
  int warpSize;
  char gcnArchName[256];
  std::size_t totalGlobalMem;
};

struct cudaFuncAttributes {
  int maxThreadsPerBlock;
};

struct cudaChannelFormatDesc {
  int x, y, z, w;
  cudaChannelFormatKind f;
};

struct cudaResourceDesc {
  cudaResourceType resType;
  struct {
    struct {
      void* devPtr;
      cudaChannelFormatDesc desc;
      std::size_t width, height, pitchInBytes;
    } pitch2D;
  } res;
};

struct cudaTextureDesc {
  cudaTextureAddressMode addressMode[3];
  cudaTextureFilterMode filterMode;
  cudaTextureReadMode readMode;
};

using cudaTextureObject_t = unsigned long long;
using cudaEvent_t = double*;

namespace stand_in {

enum class Order { kRising, kFalling, kShuffled };

/// What tests may set and read.
struct Control {
  Order order = Order::kRising;
  std::size_t memory = std::size_t{1} << 30;
  int driver = CUDART_VERSION;  ///< 0 for none.
  bool has_code = true;
  int warp_size = 32;
  std::size_t shared_bytes = std::size_t{48} << 10;  ///< Of a block.
  std::size_t more_shared_bytes = 0;                 ///< What a kernel may ask for beyond that.
  std::size_t granted_bytes = 0;                     ///< The most that a kernel has asked for.
  // Bugs that a test can switch on.
  int wrong_shuffle_offset = 0;  ///< Shuffles by this offset use half of it.
  bool has_faulted = false;      ///< As on a GPU, later calls fail too.
  int dropped_barrier_line = 0;  ///< The barrier on this source line does nothing.

  std::uint64_t atomics = 0;
  std::uint64_t uploaded_bytes = 0;
  std::uint64_t downloaded_bytes = 0;
  std::uint64_t pinned_downloads = 0;
  std::uint64_t waits = 0;     ///< Copies that would make the host wait for the device.
  std::uint64_t launches = 0;  ///< Each takes a millisecond by the device's clock.
  std::uint64_t resets = 0;
  /// Reads of a texture or through __ldg(), by all lanes. `read_steps` counts only those of the
  /// busiest lane between two meetings of its warp, which is how many steps the warp would issue.
  std::uint64_t reads = 0;
  std::uint64_t read_steps = 0;
};
extern Control control;

constexpr int kMaxBlock = 1024;

cudaError_t launch(const std::function<void()>& kernel, dim3 grid, dim3 block, std::size_t shared);
void count_read();
float fetch(cudaTextureObject_t texture, float x, float y);

}  // namespace stand_in

const char* cudaGetErrorString(cudaError_t error);
cudaError_t cudaGetLastError();
cudaError_t cudaGetDeviceCount(int* count);
cudaError_t cudaSetDevice(int device);
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device);
cudaError_t cudaDeviceSynchronize();
cudaError_t cudaDeviceReset();
cudaError_t cudaDriverGetVersion(int* version);
cudaError_t cudaRuntimeGetVersion(int* version);
cudaError_t cudaDeviceGetPCIBusId(char* text, int size, int device);
cudaError_t cudaEventCreate(cudaEvent_t* event);
cudaError_t cudaEventDestroy(cudaEvent_t event);
cudaError_t cudaEventRecord(cudaEvent_t event, std::nullptr_t stream);
cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t stop);
cudaError_t cudaMallocHost(void** pointer, std::size_t bytes);
cudaError_t cudaFreeHost(void* pointer);
cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total);
cudaError_t cudaMalloc(void** pointer, std::size_t bytes);
cudaError_t cudaMallocPitch(void** pointer, std::size_t* pitch, std::size_t width,
                            std::size_t rows);
cudaError_t cudaFree(void* pointer);
cudaError_t cudaMemsetAsync(void* pointer, int value, std::size_t bytes, void* stream);
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            void* stream);
cudaError_t cudaMemcpy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind);
cudaError_t cudaMemcpy2D(void* to, std::size_t to_pitch, const void* from, std::size_t from_pitch,
                         std::size_t width, std::size_t rows, cudaMemcpyKind kind);
cudaError_t cudaCreateTextureObject(cudaTextureObject_t* texture, const cudaResourceDesc* resource,
                                    const cudaTextureDesc* sampling, const void* view);
cudaError_t cudaDestroyTextureObject(cudaTextureObject_t texture);

inline cudaChannelFormatDesc cudaCreateChannelDesc(int x, int y, int z, int w,
                                                   cudaChannelFormatKind kind) {
  return {x, y, z, w, kind};
}

inline cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, const void* /*kernel*/) {
  attributes->maxThreadsPerBlock = stand_in::kMaxBlock;
  return stand_in::control.has_code ? cudaSuccess : cudaErrorNoKernelImageForDevice;
}

inline cudaError_t cudaFuncSetAttribute(const void* /*kernel*/, cudaFuncAttribute /*attribute*/,
                                        int bytes) {
  stand_in::Control& control = stand_in::control;
  if (std::cmp_greater(bytes, control.shared_bytes + control.more_shared_bytes))
    return cudaErrorInvalidValue;
  control.granted_bytes = bytes;
  return cudaSuccess;
}

/// A small multiprocessor: 128 threads in 2 blocks, or one larger block.
inline cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks,
                                                                 const void* /*kernel*/, int block,
                                                                 std::size_t shared) {
  *blocks = shared > std::max(stand_in::control.shared_bytes, stand_in::control.granted_bytes) ? 0
            : block <= 64                                                                      ? 2
                                                                                               : 1;
  return cudaSuccess;
}

cudaError_t cudaLaunchKernel(const void* kernel, dim3 grid, dim3 block, void** arguments,
                             std::size_t shared, std::nullptr_t stream);

// Inside kernels.
extern dim3 threadIdx, blockIdx, blockDim, gridDim;
float* shared_words();
void __syncthreads(int line = __builtin_LINE());
void __syncwarp(unsigned int mask = 0xFFFFFFFFU, int line = __builtin_LINE());
float __shfl_xor_sync(unsigned int mask, float value, int offset, int width);
unsigned long long atomicAdd(unsigned long long* address, unsigned long long term);
unsigned int atomicAdd(unsigned int* address, unsigned int term);
unsigned int atomicExch(unsigned int* address, unsigned int value);
int atomicAdd(int* address, int term);  // In shared memory.

template <class T>
T tex2D(cudaTextureObject_t texture, float x, float y) {
  stand_in::count_read();
  return stand_in::fetch(texture, x, y);
}

inline float __ldg(const float* address) {
  stand_in::count_read();
  return *address;
}
