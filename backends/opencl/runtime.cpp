#include "backends/opencl/runtime.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <map>
#include <mutex>

#include "common/errors/error.hpp"
#include "common/platform/machine.hpp"
#include "common/platform/process.hpp"

namespace stripmlem::opencl {
namespace {

/// What lasts as long as the process: a driver may be unloaded before static objects are destroyed,
/// so this never is.
struct Shared {
  std::vector<cl::Device> devices;
  std::mutex mutex;
  std::map<cl_device_id, cl::Context> contexts;
  std::map<std::pair<cl_device_id, std::string>, cl::Program> programs;
};

std::vector<cl::Device> find_devices() {
  const KeepSignalHandlers handlers;
  open_loader();
  const AllCpus unpinned;
  std::vector<cl::Platform> platforms;
  try {
    cl::Platform::get(&platforms);
  } catch (const cl::Error&) {
    return {};  // The loader reports "no platform" as an error, -1001.
  }
  std::vector<cl::Device> all;
  for (const cl::Platform& platform : platforms) {
    try {
      std::vector<cl::Device> devices;
      platform.getDevices(CL_DEVICE_TYPE_ALL, &devices);
      std::ranges::copy_if(devices, std::back_inserter(all), [](const cl::Device& device) {
        return device.getInfo<CL_DEVICE_AVAILABLE>() != 0 &&
               device.getInfo<CL_DEVICE_COMPILER_AVAILABLE>() != 0 &&
               device.getInfo<CL_DEVICE_ENDIAN_LITTLE>() != 0;
      });
    } catch (const cl::Error&) {
      continue;  // One broken driver must not hide the others.
    }
  }
  return all;
}

std::atomic<bool> has_contexts = false;

Shared& shared() {
  require_same_process("OpenCL");
  static auto* const instance = new Shared{.devices = find_devices()};
  return *instance;
}

bool has_type(const cl::Device& device, cl_device_type type) {
  return (device.getInfo<CL_DEVICE_TYPE>() & type) != 0;
}

bool has_extension(const cl::Device& device, const std::string& name) {
  return (device.getInfo<CL_DEVICE_EXTENSIONS>() + " ").find(name + " ") != std::string::npos;
}

std::string find_subgroup_options(const cl::Device& device) {
  // Once a standard is named, PoCL 7 hides the functions for images unless this macro is defined.
  const std::string images =
      device.getInfo<CL_DEVICE_IMAGE_SUPPORT>() != 0 ? " -D__opencl_c_images=1" : "";
  if (has_extension(device, "cl_intel_subgroups")) return "-cl-std=CL1.2" + images;
  const char major = device.getInfo<CL_DEVICE_VERSION>().at(7);  // "OpenCL 3.0 ..."
  if (!has_extension(device, "cl_khr_subgroups") || major < '2') return "";
  return major == '2' ? "-cl-std=CL2.0" : "-cl-std=CL3.0" + images;
}

bool has_float_images(const cl::Device& device, const cl::Context& context) {
  if (device.getInfo<CL_DEVICE_IMAGE_SUPPORT>() == 0) return false;
  std::vector<cl::ImageFormat> formats;
  context.getSupportedImageFormats(CL_MEM_READ_ONLY, CL_MEM_OBJECT_IMAGE2D, &formats);
  return std::ranges::any_of(formats, [](const cl::ImageFormat& format) {
    return format.image_channel_order == CL_R && format.image_channel_data_type == CL_FLOAT;
  });
}

Device describe(const cl::Device& device) {
  const bool cpu = has_type(device, CL_DEVICE_TYPE_CPU);
  const bool gpu = has_type(device, CL_DEVICE_TYPE_GPU);
  Device result{device.getInfo<CL_DEVICE_NAME>(), gpu && !cpu, !gpu && !cpu};
  const std::string version = device.getInfo<CL_DEVICE_VERSION>();
  result.versions = fmt::format("{}, driver {}", version, device.getInfo<CL_DRIVER_VERSION>());
  result.bus_id =
      bus_id(device.getInfo<CL_DEVICE_EXTENSIONS>(),
             [&](cl_device_info name, void* value, std::size_t bytes) {
               return clGetDeviceInfo(device(), name, bytes, value, nullptr) == CL_SUCCESS;
             });
  if (result.is_gpu) result.memory = device.getInfo<CL_DEVICE_GLOBAL_MEM_SIZE>();
  if (version.starts_with("OpenCL 1.0") || version.starts_with("OpenCL 1.1")) {
    result.unavailable = fmt::format(
        "{} has {}, and the kernels need 1.2; install the vendor's driver, or Mesa's Rusticl in "
        "place of Clover",
        result.name, version.substr(0, 10));
  }
  return result;
}

}  // namespace

// Old headers lack these extensions' constants.
std::string bus_id(const std::string& extensions, const DeviceQuery& ask) {
  const auto has = [&](const char* name) { return extensions.find(name) != std::string::npos; };
  std::array<cl_uint, 4> place{};  // Domain, bus, device and function.
  constexpr std::size_t kWord = sizeof(cl_uint);
  std::array<std::uint8_t, 24> topology{};  // CL_DEVICE_TOPOLOGY_AMD. It has no domain.
  if (has("cl_khr_pci_bus_info")) {
    if (!ask(0x410F, place.data(), sizeof place)) return "";
  } else if (has("cl_nv_device_attribute_query") && ask(0x4008, &place[1], kWord) &&
             ask(0x4009, &place[2], kWord)) {
    ask(0x400A, place.data(), kWord);
    place = {place[0], place[1], place[2] >> 3, place[2] & 7};
  } else if (has("cl_amd_device_attribute_query") &&
             ask(0x4037, topology.data(), topology.size()) && topology[0] == 1) {
    return fmt::format("{:02x}:{:02x}.{:x}", topology[21], topology[22], topology[23]);
  } else {
    return "";
  }
  return fmt::format("{:04x}:{:02x}:{:02x}.{:x}", place[0], place[1], place[2], place[3]);
}

std::vector<Device> list_devices() {
  std::vector<Device> devices;
  for (const cl::Device& device : shared().devices) {
    devices.push_back(checked([&] { return describe(device); }));
  }
  // Two drivers may give one CPU the same name.
  const std::vector<Device> plain = devices;
  for (std::size_t i = 0; i < devices.size(); ++i) {
    if (devices[i].is_gpu || std::ranges::count(plain, plain[i].name, &Device::name) == 1) continue;
    const cl::Platform platform(shared().devices[i].getInfo<CL_DEVICE_PLATFORM>());
    devices[i].name += fmt::format(" ({}, device {})", platform.getInfo<CL_PLATFORM_NAME>(), i);
  }
  return any_usable(
      devices,
      *cache_trouble() != 0
          ? cache_trouble()
          : "no OpenCL device; install your GPU's OpenCL driver, or pocl-opencl-icd for the CPU");
}

void release() {
  if (!has_contexts) return;  // Do not load the drivers for this.
  const std::lock_guard lock(shared().mutex);
  for (const cl::Device& device : shared().devices) {
    if (!has_type(device, CL_DEVICE_TYPE_GPU)) continue;
    std::erase_if(shared().programs,
                  [&](const auto& known) { return known.first.first == device(); });
    shared().contexts.erase(device());
  }
}

Runtime::Runtime(const Settings& settings) : device(shared().devices.at(settings.device)) {
  const AllCpus unpinned;
  const KeepSignalHandlers handlers;
  try {
    const std::lock_guard lock(shared().mutex);
    context = shared().contexts.try_emplace(device(), device).first->second;
    has_contexts = true;
  } catch (const cl::Error& error) {
    throw Unavailable(
        fmt::format("{} does not open (OpenCL error {}); see whether another process holds it",
                    device.getInfo<CL_DEVICE_NAME>(), error.err()));
  }
  queue = cl::CommandQueue(context, device, CL_QUEUE_PROFILING_ENABLE);
  is_cpu = has_type(device, CL_DEVICE_TYPE_CPU);
  emulates_gpu = device.getInfo<CL_DEVICE_NAME>().starts_with("llvmpipe");
  has_images = !is_forced(settings, "no-images") && has_float_images(device, context);
  if (!is_forced(settings, "no-subgroups")) subgroup_options = find_subgroup_options(device);
  const bool wide_atomics = !is_forced(settings, "no-int64-atomics") &&
                            has_extension(device, "cl_khr_int64_base_atomics");
  const bool has_fma =
      (is_cpu && !emulates_gpu) || (device.getInfo<CL_DEVICE_SINGLE_FP_CONFIG>() & CL_FP_FMA) != 0;
  const cl_uint vendor = device.getInfo<CL_DEVICE_VENDOR_ID>();  // NVIDIA, AMD and Intel follow.
  const bool native_math = !is_cpu && (vendor == 0x10DE || vendor == 0x1002 || vendor == 0x8086);
  common_options_ = fmt::format(
      "-w -cl-denorms-are-zero -DSM_BITWISE={:d} -DSM_INT64_ATOMICS={:d} -DSM_HAS_FMA={:d} "
      "-DSM_NATIVE_MATH={:d} ",
      settings.bitwise, wide_atomics, has_fma, native_math);
}

cl::Kernel Runtime::build(const std::string& source, const std::string& options) const {
  const std::lock_guard lock(shared().mutex);
  cl::Program& known = shared().programs[{device(), options + source}];
  if (known() == nullptr) {
    const KeepSignalHandlers handlers;
    cl::Program program(context, source);
    try {
      program.build({device}, options.c_str());
    } catch (const cl::Error& error) {
      throw std::runtime_error(fmt::format("the OpenCL kernel did not build (error {}):\n{}",
                                           error.err(),
                                           program.getBuildInfo<CL_PROGRAM_BUILD_LOG>(device)));
    }
    known = program;
  }
  return {known, "project"};
}

cl::Kernel Runtime::build_files(const std::vector<std::string>& files,
                                const std::string& options) const {
  std::vector<std::string> names = {"opencl/dialect.cl", "kernel/types.h", "kernel/elementary.h",
                                    "kernel/pixel.h",    "kernel/span.h",  "kernel/series.h"};
  names.insert(names.end(), files.begin(), files.end());
  std::string source;
  for (const std::string& name : names) {
    source += fmt::format("#line 1 \"{}\"\n{}\n", name, embedded_source(name));
  }
  // Only comments hold anything but ASCII, and some compilers refuse it even there.
  std::ranges::replace_if(
      source, [](char c) { return static_cast<unsigned char>(c) > 127; }, '.');
  return build(source, common_options_ + options);
}

DeviceLimits Runtime::limits() const {
  // NVIDIA's driver takes a few bytes of the local memory for itself.
  return {device.getInfo<CL_DEVICE_GLOBAL_MEM_SIZE>(),
          device.getInfo<CL_DEVICE_MAX_MEM_ALLOC_SIZE>(), compute_units(),
          device.getInfo<CL_DEVICE_LOCAL_MEM_SIZE>() - 64};
}

int Runtime::lanes() const {
  if (emulates_gpu) return 8;
  if (is_cpu) return 32;
  // OpenCL 1.2 tells this only for a kernel. Intel's is 8, 16 or 32, as its compiler sees fit.
  const std::size_t multiple =
      build_files({"gpu/probe.h", "opencl/probe.cl"}, "")
          .getWorkGroupInfo<CL_KERNEL_PREFERRED_WORK_GROUP_SIZE_MULTIPLE>(device);
  return multiple == 64 && device.getInfo<CL_DEVICE_VENDOR_ID>() == 0x1002 ? 64 : 32;
}

std::size_t Runtime::largest_group() const {
  // AMD's driver reports 256, and tells what reqd_work_group_size may ask for in an extension.
  std::size_t amd = 0;
  if (device.getInfo<CL_DEVICE_EXTENSIONS>().find("cl_amd_device_attribute_query") !=
      std::string::npos)
    clGetDeviceInfo(device(), CL_DEVICE_MAX_WORK_GROUP_SIZE_AMD, sizeof amd, &amd, nullptr);
  return std::max(amd, device.getInfo<CL_DEVICE_MAX_WORK_GROUP_SIZE>());
}

int Runtime::compute_units() const {
  return static_cast<int>(device.getInfo<CL_DEVICE_MAX_COMPUTE_UNITS>());
}

}  // namespace stripmlem::opencl
