// The stand-in's device: memory, textures, errors and launches.
#include <sanitizer/asan_interface.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <map>
#include <utility>
#include <vector>

#include "validation/cuda_stand_in/internal.hpp"

namespace stand_in {

Control control;

namespace {

constexpr std::size_t kPitchAlignment = 512;

std::map<const char*, std::vector<char>, std::greater<>> allocations;
std::map<cudaTextureObject_t, cudaResourceDesc> textures;
std::map<const void*, std::vector<char>> pinned;
std::string kernel_fault;

cudaError_t sticky_error() { return control.has_faulted ? cudaErrorLaunchFailure : cudaSuccess; }

bool on_device(const void* pointer, std::size_t bytes) {
  const auto* first = static_cast<const char*>(pointer);
  const auto block = allocations.lower_bound(first);
  return block != allocations.end() && first + bytes <= block->first + block->second.size();
}

/// Device memory can be touched only while one of these lives.
struct DeviceAccess {
  DeviceAccess() {
    for ([[maybe_unused]] auto& [start, bytes] : allocations) {
      ASAN_UNPOISON_MEMORY_REGION(start, bytes.size());
    }
  }
  DeviceAccess(const DeviceAccess&) = delete;
  DeviceAccess& operator=(const DeviceAccess&) = delete;
  ~DeviceAccess() {
    for ([[maybe_unused]] auto& [start, bytes] : allocations) {
      ASAN_POISON_MEMORY_REGION(start, bytes.size());
    }
  }
};

std::size_t free_memory() {
  std::size_t used = 0;
  for (const auto& [start, bytes] : allocations) used += bytes.size();
  return control.memory - std::min(used, control.memory);
}

}  // namespace

void report_error(const std::string& cause) {
  if (!std::exchange(control.has_faulted, true)) kernel_fault = cause;
}

cudaError_t launch(const std::function<void()>& kernel, dim3 grid, dim3 block, std::size_t shared) {
  if (grid.x < 1 || grid.x > INT32_MAX || block.x < 1 || block.x > kMaxBlock ||
      shared > std::max(control.shared_bytes, control.granted_bytes)) {
    return cudaErrorInvalidConfiguration;
  }
  ++control.launches;
  const DeviceAccess access;
  gridDim = grid;
  blockDim = block;
  for (unsigned int i = 0; i < grid.x; ++i) {
    blockIdx.x = control.order == Order::kRising ? i : grid.x - 1 - i;
    run_block(kernel, shared);
  }
  return cudaSuccess;
}

float fetch(cudaTextureObject_t texture, float x, float y) {
  const auto found = textures.find(texture);
  if (found == textures.end()) {
    report_error("a read from no texture");
    return 0;
  }
  const auto& plane = found->second.res.pitch2D;
  const auto clamped = [](float position, std::size_t size) {
    return static_cast<std::size_t>(std::clamp(position, 0.0f, static_cast<float>(size - 1)));
  };
  const std::size_t pitch = plane.pitchInBytes / sizeof(float);
  return static_cast<float*>(
      plane.devPtr)[clamped(y, plane.height) * pitch + clamped(x, plane.width)];
}

}  // namespace stand_in

using namespace stand_in;

const char* cudaGetErrorString(cudaError_t error) {
  if (error == cudaErrorLaunchFailure) return kernel_fault.c_str();
  return error == cudaErrorMemoryAllocation ? "out of memory" : "invalid argument";
}

cudaError_t cudaGetLastError() { return sticky_error(); }
cudaError_t cudaDeviceSynchronize() { return sticky_error(); }
cudaError_t cudaSetDevice(int device) { return device == 0 ? cudaSuccess : cudaErrorInvalidDevice; }

cudaError_t cudaGetDeviceCount(int* count) {
  *count = control.driver >= CUDART_VERSION ? 1 : 0;
  return *count > 0 ? cudaSuccess : cudaErrorInsufficientDriver;
}

cudaError_t cudaDeviceReset() {
  ++control.resets;
  return allocations.empty() && pinned.empty() ? cudaSuccess : cudaErrorInvalidValue;
}

cudaError_t cudaDriverGetVersion(int* version) {
  *version = control.driver;
  return cudaSuccess;
}

cudaError_t cudaRuntimeGetVersion(int* version) {
  *version = CUDART_VERSION;
  return cudaSuccess;
}

cudaError_t cudaDeviceGetPCIBusId(char* text, int size, int device) {
  std::strncpy(text, "0000:3B:00.0", size);
  return cudaSetDevice(device);
}

cudaError_t cudaEventCreate(cudaEvent_t* event) {
  *event = new double;
  return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, std::nullptr_t /*stream*/) {
  *event = static_cast<double>(control.launches);
  return cudaSuccess;
}

cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t stop) {
  *milliseconds = static_cast<float>(*stop - *start);
  return cudaSuccess;
}

cudaError_t cudaMallocHost(void** pointer, std::size_t bytes) {
  std::vector<char> block(bytes, '\x7F');
  *pointer = block.data();
  pinned.emplace(*pointer, std::move(block));
  return cudaSuccess;
}

cudaError_t cudaFreeHost(void* pointer) {
  return pinned.erase(pointer) == 1 ? cudaSuccess : cudaErrorInvalidValue;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  *properties = {"CUDA stand-in",
                 8,
                 7,
                 1,
                 control.shared_bytes,
                 control.shared_bytes + control.more_shared_bytes,
                 control.warp_size};
  std::strcpy(properties->gcnArchName, !control.has_code         ? "gfx803"
                                       : control.warp_size == 64 ? "gfx90a:xnack-"
                                                                 : "gfx1030");
  properties->totalGlobalMem = control.memory;
  return cudaSetDevice(device);
}

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  *free = free_memory();
  *total = control.memory;
  return cudaSuccess;
}

cudaError_t cudaMalloc(void** pointer, std::size_t bytes) {
  if (bytes > free_memory()) return cudaErrorMemoryAllocation;
  const DeviceAccess access;
  std::vector<char> block(bytes, '\x7F');
  char* start = block.data();
  allocations.emplace(start, std::move(block));
  *pointer = start;
  return cudaSuccess;
}

cudaError_t cudaMallocPitch(void** pointer, std::size_t* pitch, std::size_t width,
                            std::size_t rows) {
  *pitch = (width + kPitchAlignment - 1) / kPitchAlignment * kPitchAlignment;
  return cudaMalloc(pointer, *pitch * rows);
}

cudaError_t cudaFree(void* pointer) {
  const DeviceAccess access;
  return allocations.erase(static_cast<char*>(pointer)) == 1 ? cudaSuccess : cudaErrorInvalidValue;
}

cudaError_t cudaMemsetAsync(void* pointer, int value, std::size_t bytes, void* /*stream*/) {
  if (!on_device(pointer, bytes)) return cudaErrorInvalidValue;
  const DeviceAccess access;
  std::memset(pointer, value, bytes);
  return cudaSuccess;
}

cudaError_t cudaMemcpy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) {
  return cudaMemcpy2D(to, bytes, from, bytes, bytes, 1, kind);
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            void* /*stream*/) {
  if (pinned.contains(const_cast<void*>(from))) --control.waits;  // From other memory, it may wait.
  return cudaMemcpy(to, from, bytes, kind);
}

cudaError_t cudaMemcpy2D(void* to, std::size_t to_pitch, const void* from, std::size_t from_pitch,
                         std::size_t width, std::size_t rows, cudaMemcpyKind kind) {
  const bool upload = kind == cudaMemcpyHostToDevice;
  if (width > std::min(to_pitch, from_pitch) || on_device(upload ? from : to, 1) ||
      !on_device(upload ? to : from, (rows - 1) * (upload ? to_pitch : from_pitch) + width)) {
    return cudaErrorInvalidValue;
  }
  if (control.has_faulted) return sticky_error();
  (upload ? control.uploaded_bytes : control.downloaded_bytes) += width * rows;
  ++control.waits;
  control.pinned_downloads += pinned.count(to);
  const DeviceAccess access;
  for (std::size_t row = 0; row < rows; ++row) {
    std::memcpy(static_cast<char*>(to) + row * to_pitch,
                static_cast<const char*>(from) + row * from_pitch, width);
  }
  return cudaSuccess;
}

cudaError_t cudaCreateTextureObject(cudaTextureObject_t* texture, const cudaResourceDesc* resource,
                                    const cudaTextureDesc* sampling, const void* /*view*/) {
  static cudaTextureObject_t last = 0;
  const auto& plane = resource->res.pitch2D;
  if (resource->resType != cudaResourceTypePitch2D || plane.desc.x != 32 || plane.desc.y != 0 ||
      plane.desc.f != cudaChannelFormatKindFloat || plane.pitchInBytes % kPitchAlignment != 0 ||
      plane.width * sizeof(float) > plane.pitchInBytes ||
      !on_device(plane.devPtr, plane.pitchInBytes * plane.height) ||
      sampling->addressMode[0] != cudaAddressModeClamp ||
      sampling->addressMode[1] != cudaAddressModeClamp) {
    return cudaErrorInvalidValue;
  }
  *texture = ++last;
  textures[last] = *resource;
  return cudaSuccess;
}

cudaError_t cudaDestroyTextureObject(cudaTextureObject_t texture) {
  return textures.erase(texture) == 1 ? cudaSuccess : cudaErrorInvalidValue;
}

unsigned long long atomicAdd(unsigned long long* address, unsigned long long term) {
  if (!on_device(address, sizeof term)) {
    report_error("an atomic outside device memory");
    return 0;
  }
  ++control.atomics;
  return std::exchange(*address, *address + term);
}

unsigned int atomicAdd(unsigned int* address, unsigned int term) {
  // AddressSanitizer checks an address in shared memory.
  if (*address + term < term) report_error("a 32-bit sum overflows");
  return std::exchange(*address, *address + term);
}

unsigned int atomicExch(unsigned int* address, unsigned int value) {
  return std::exchange(*address, value);
}

int atomicAdd(int* address, int term) {
  int sum = 0;
  if (__builtin_add_overflow(*address, term, &sum))
    report_error("a sum in shared memory overflows");
  return std::exchange(*address, sum);
}
