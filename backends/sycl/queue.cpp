#include "backends/sycl/queue.hpp"

#include <cstdlib>
#include <map>
#include <mutex>

#include "common/platform/machine.hpp"
#include "common/platform/process.hpp"

namespace stripmlem::on_sycl {
namespace {

#ifdef SM_OPENCL_VENDORS
// The toolchain's own drivers. OpenCL's loader reads this once, whichever API starts it.
[[maybe_unused]] const int kVendorsAreSet = setenv("OCL_ICD_VENDORS", SM_OPENCL_VENDORS, 0);
#endif

/// A GPU may be on two platforms, such as Level Zero and OpenCL. The first one's is taken. The list
/// is never destroyed, since the runtime may be gone by then.
const std::vector<sycl::device>& all_devices() {
  require_same_process("SYCL");
  static const auto* const devices = [] {
    const AllCpus unpinned;
    const KeepSignalHandlers handlers;
    auto* found = new std::vector<sycl::device>;
    for (const sycl::device& device : sycl::device::get_devices()) {
      note_shared_context(device.get_info<sycl::info::device::vendor_id>(), device.is_gpu());
      const auto is_twin = [&](const sycl::device& other) {
        return other.get_platform() != device.get_platform() &&
               other.get_info<sycl::info::device::name>() ==
                   device.get_info<sycl::info::device::name>();
      };
      if (std::ranges::none_of(*found, is_twin)) found->push_back(device);
    }
    return found;
  }();
  return *devices;
}

std::string trimmed(std::string text) { return text.erase(text.find_last_not_of(' ') + 1); }

}  // namespace

std::vector<Device> list_devices() try {
  std::vector<Device> devices;
  for (const sycl::device& found : all_devices()) {
    Device& device =
        devices.emplace_back(Device{trimmed(found.get_info<sycl::info::device::name>()),
                                    found.is_gpu(), found.is_accelerator()});
    device.versions = found.get_platform().get_info<sycl::info::platform::name>() + " driver " +
                      found.get_info<sycl::info::device::driver_version>();
    if (device.is_gpu) {
      device.memory = found.get_info<sycl::info::device::global_mem_size>();
      if (found.get_info<sycl::info::device::vendor_id>() == 0x10DE) device.context = "CUDA";
    }
    if (!found.has(sycl::aspect::atomic64) || !found.has(sycl::aspect::usm_device_allocations) ||
        !found.has(sycl::aspect::usm_host_allocations)) {
      device.unavailable =
          device.name + " lacks 64-bit atomics or unified memory in SYCL; use opencl-tuned";
    }
  }
  return any_usable(devices,
                    "built, but SYCL finds no device; check sycl-ls and ONEAPI_DEVICE_SELECTOR");
} catch (const sycl::exception& error) {
  throw Unavailable(std::string("SYCL's runtime does not start: ") + error.what());
}

sycl::queue make_queue(int number) {
  static std::mutex mutex;
  static auto* const contexts = new std::map<int, sycl::context>;
  const sycl::device& device = all_devices().at(number);
  const std::lock_guard lock(mutex);
  const AllCpus unpinned;
  const sycl::context& context = contexts->try_emplace(number, device).first->second;
  const auto rethrow = [](const sycl::exception_list& errors) {
    for (const std::exception_ptr& error : errors) std::rethrow_exception(error);
  };
  if (!device.has(sycl::aspect::queue_profiling))
    return {context, device, rethrow, {sycl::property::queue::in_order()}};
  return {context,
          device,
          rethrow,
          {sycl::property::queue::in_order(), sycl::property::queue::enable_profiling()}};
}

std::shared_ptr<void> allocate(const sycl::queue& queue, std::size_t bytes, sycl::usm::alloc kind) {
  void* memory = sycl::aligned_alloc(128, std::max<std::size_t>(bytes, 1), queue, kind);
  if (memory == nullptr) throw std::bad_alloc();
  return {memory, [queue = queue](void* old) mutable {
            try {
              queue.wait();  // sycl::free() does not wait for the kernels that use it.
              sycl::free(old, queue);
            } catch (const sycl::exception&) {
              return;  // The device is lost, and its memory with it.
            }
          }};
}

}  // namespace stripmlem::on_sycl
