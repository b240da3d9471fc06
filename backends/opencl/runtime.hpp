// Devices and programs, through the ICD loader.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "backends/gpu/compute_device.hpp"
#include "backends/opencl/loader.hpp"
#include "common/backend.hpp"

namespace stripmlem::opencl {

/// Runs `work`, and gives an OpenCL error a message that names the call and the code.
template <class Work>
auto checked(const Work& work) {
  try {
    return work();
  } catch (const cl::Error& error) {
    if (error.err() == CL_MEM_OBJECT_ALLOCATION_FAILURE) throw OutOfDeviceMemory();
    if (error.err() == CL_OUT_OF_HOST_MEMORY) throw std::bad_alloc();
    throw std::runtime_error(std::string(error.what()) + " failed with OpenCL error " +
                             std::to_string(error.err()));
  }
}

/// Calls clGetDeviceInfo(), and returns whether that worked.
using DeviceQuery = std::function<bool(cl_device_info name, void* value, std::size_t bytes)>;
/// Device::bus_id, by whichever of a device's `extensions` tells it.
std::string bus_id(const std::string& extensions, const DeviceQuery& ask);

/// Those of all platforms. Throws Unavailable if there is none.
std::vector<Device> list_devices();

/// Drops the GPUs' contexts and programs, unless a Runtime still has them.
void release();

/// The text of a kernel file, which the build has put into the binary.
std::string embedded_source(const std::string& name);

/// One device, with what it can do less what the settings forbid.
class Runtime {
 public:
  explicit Runtime(const Settings& settings);

  /// The kernel `project` of `source`. A failed build throws, with the compiler's log.
  cl::Kernel build(const std::string& source, const std::string& options) const;
  /// The same for the dialect and the shared arithmetic, followed by the embedded `files`.
  cl::Kernel build_files(const std::vector<std::string>& files, const std::string& options) const;

  cl::Buffer allocate(std::size_t bytes, cl_mem_flags flags = CL_MEM_READ_ONLY) const {
    return {context, flags, std::max<std::size_t>(bytes, 1)};
  }
  template <class T>
  void upload(const cl::Buffer& to, std::span<T> from) const {
    if (!from.empty()) queue.enqueueWriteBuffer(to, CL_TRUE, 0, from.size_bytes(), from.data());
  }
  template <class T>
  void download(std::span<T> to, const cl::Buffer& from) const {
    queue.enqueueReadBuffer(from, CL_TRUE, 0, to.size_bytes(), to.data());
  }

  DeviceLimits limits() const;
  int compute_units() const;
  /// The most work-items of a kernel that states its own number.
  std::size_t largest_group() const;
  /// The work-items that run in step: a warp, a wavefront or a sub-group.
  int lanes() const;

  cl::Device device;
  cl::Context context;
  cl::CommandQueue queue;
  bool is_cpu = false;
  /// Mesa's llvmpipe is a CPU that runs work-items in its vector lanes, as a GPU does.
  bool emulates_gpu = false;
  bool has_images = false;
  /// The build options that enable sub-groups, or "" if there are none.
  std::string subgroup_options;

 private:
  std::string common_options_;
};

/// Sets all arguments of a kernel, in order.
/// A kernel that remembers its arguments, since setting one is a call into the driver.
struct Kernel {
  template <class... Arguments>
  void set(const Arguments&... arguments) {
    last.resize(sizeof...(arguments));
    cl_uint index = 0;
    (set_one(index++, arguments), ...);
  }

  template <class T>
  void set_one(cl_uint index, const T& value) {
    // A buffer's bytes are its handle, which a later buffer may get too, unless this one is kept.
    const std::string_view bytes(reinterpret_cast<const char*>(&value), sizeof value);
    if (last[index].bytes == bytes) return;
    handle.setArg(index, value);
    last[index].bytes = bytes;
    if constexpr (std::is_base_of_v<cl::Memory, T>) last[index].buffer = value;
  }

  struct Argument {
    std::string bytes;
    cl::Memory buffer;
  };
  cl::Kernel handle;
  std::vector<Argument> last;
};

}  // namespace stripmlem::opencl
