// What backends/kokkos/session.cpp sees of a Kokkos 4.0 for CUDA, on a machine with two GPUs. Like
// that release, it selects its GPU when it starts and never again.
#pragma once

#include <cstdio>

#define KOKKOS_VERSION 40000
#define KOKKOS_ENABLE_CUDA

namespace mock {
inline int current_gpu = 0;
inline int gpu_of_kokkos = -1;
}  // namespace mock

enum cudaError_t { cudaSuccess, cudaErrorInvalidDevice };

struct cudaDeviceProp {
  char name[256];
  std::size_t totalGlobalMem;
};

inline cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  if (device >= 2) return cudaErrorInvalidDevice;
  std::snprintf(properties->name, sizeof properties->name, "GPU %d", device);
  return cudaSuccess;
}
inline void cudaDeviceGetPCIBusId(char* text, int size, int device) {
  std::snprintf(text, size, "0000:0%d:00.0", device);
}
inline void cudaGetLastError() {}
inline void cudaSetDevice(int device) { mock::current_gpu = device; }

namespace Kokkos {

struct HostSpace {};

struct Cuda {
  static const char* name() { return "Cuda"; }
  int cuda_device() const { return mock::gpu_of_kokkos; }
};
using DefaultExecutionSpace = Cuda;

template <class Space, class Memory>
struct SpaceAccessibility {
  static constexpr bool accessible = false;
};

struct InitializationSettings {
  InitializationSettings& set_num_threads(int /*threads*/) { return *this; }
  InitializationSettings& set_disable_warnings(bool /*disable*/) { return *this; }
  InitializationSettings& set_device_id(int id) {
    device = id;
    return *this;
  }
  int device = 0;
};

inline bool is_initialized() { return mock::gpu_of_kokkos >= 0; }
inline void initialize(const InitializationSettings& settings) {
  mock::current_gpu = mock::gpu_of_kokkos = settings.device;
}
inline void finalize() {}

}  // namespace Kokkos
