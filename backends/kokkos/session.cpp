#include "backends/kokkos/session.hpp"

#include <omp.h>

#include <Kokkos_Core.hpp>
#include <cstdlib>
#include <string>

#include "common/errors/error.hpp"
#include "common/platform/machine.hpp"
#include "common/platform/process.hpp"

namespace stripmlem::kokkos {
namespace {

/// Hides, while it lives, the variables in which Kokkos would find other threads or another device
/// than the settings have. It refuses some, and a row would not say what ran with the others.
class OwnChoices {
 public:
  OwnChoices() {
    for (const char* name :
         {"KOKKOS_DEVICE_ID", "KOKKOS_DISABLE_WARNINGS", "KOKKOS_MAP_DEVICE_ID_BY", "KOKKOS_NUMA",
          "KOKKOS_NUM_DEVICES", "KOKKOS_NUM_THREADS", "KOKKOS_RAND_DEVICES", "KOKKOS_SKIP_DEVICE",
          "KOKKOS_VISIBLE_DEVICES"}) {
      if (const char* value = std::getenv(name)) hidden_.emplace_back(name, value);
      unsetenv(name);
    }
  }
  OwnChoices(const OwnChoices&) = delete;
  ~OwnChoices() {
    for (const auto& [name, value] : hidden_) setenv(name, value.c_str(), 1);
  }

 private:
  std::vector<std::pair<const char*, std::string>> hidden_;
};

}  // namespace

// Kokkos ends the process if it starts without its GPU, so the vendor's runtime is asked first.
std::vector<Device> list_devices() {
  using Space = Kokkos::DefaultExecutionSpace;
  constexpr bool kOnHost = Kokkos::SpaceAccessibility<Space, Kokkos::HostSpace>::accessible;
  if (!kOnHost) require_same_process(Space::name() == std::string("Cuda") ? "CUDA" : Space::name());
  std::vector<Device> devices;
#if defined(KOKKOS_ENABLE_CUDA)
  cudaDeviceProp found{};
  while (cudaGetDeviceProperties(&found, static_cast<int>(devices.size())) == cudaSuccess) {
    devices.push_back({found.name, true});
    char bus[32] = {};
    cudaDeviceGetPCIBusId(bus, sizeof bus - 1, static_cast<int>(devices.size()) - 1);
    devices.back().bus_id = bus;
    devices.back().memory = found.totalGlobalMem;
    devices.back().context = "CUDA";
  }
  cudaGetLastError();
#elif defined(KOKKOS_ENABLE_HIP)
  hipDeviceProp_t found{};
  while (hipGetDeviceProperties(&found, static_cast<int>(devices.size())) == hipSuccess) {
    devices.push_back({found.name, true});
    devices.back().memory = found.totalGlobalMem;
    devices.back().context = "HIP";
  }
  static_cast<void>(hipGetLastError());
#elif defined(KOKKOS_ENABLE_SYCL) && KOKKOS_VERSION >= 40600
  // Kokkos numbers the devices of its architecture's SYCL back end alone, and only it knows which.
  for (const sycl::device& found : Kokkos::Impl::get_sycl_devices()) {
    devices.push_back({found.get_info<sycl::info::device::name>(), found.is_gpu(),
                       !found.is_gpu() && !found.is_cpu()});
  }
#else
  devices = kOnHost ? host_devices() : std::vector<Device>{{Space::name(), true}};
#endif
  if (devices.empty()) {
    throw Unavailable(std::string("this Kokkos is built for ") +
                      Kokkos::DefaultExecutionSpace::name() +
                      " and finds no GPU; check the driver, or build against a Kokkos with OpenMP");
  }
  for (Device& device : devices) {
    device.versions = "Kokkos " + std::to_string(KOKKOS_VERSION / 10000) + "." +
                      std::to_string(KOKKOS_VERSION / 100 % 100) + " on " + Space::name();
  }
  return devices;
}

void select_device() {
#if defined(KOKKOS_ENABLE_CUDA)
  cudaSetDevice(Kokkos::Cuda().cuda_device());
#elif defined(KOKKOS_ENABLE_HIP)
  static_cast<void>(hipSetDevice(Kokkos::DefaultExecutionSpace().hip_device()));
#endif
}

void start(const Settings& settings) {
  static const int device = [&] {
    context_is_held() = list_devices().at(settings.device).is_gpu;
    if (Kokkos::is_initialized()) return settings.device;  // By the program that uses this library.
    const AllCpus unpinned;
    const OwnChoices hidden;
#ifdef KOKKOS_ENABLE_OPENMP
    omp_set_dynamic(0);  // Kokkos skips the work of threads that OpenMP withholds.
#endif
#if KOKKOS_VERSION >= 30700
    Kokkos::initialize(Kokkos::InitializationSettings()
                           .set_num_threads(settings.threads)
                           .set_device_id(settings.device)
                           .set_disable_warnings(true));
#else
    Kokkos::initialize(Kokkos::InitArguments(settings.threads, -1, settings.device, true));
#endif
    std::atexit([] { Kokkos::finalize(); });
    return settings.device;
  }();
  if (settings.device != device) {
    throw Unavailable("Kokkos runs on one device per process, and has another already");
  }
  select_device();
}

}  // namespace stripmlem::kokkos
