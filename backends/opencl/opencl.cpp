// The host side of the GPU schedules in OpenCL 1.2: a ComputeDevice of backends/gpu.
#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <climits>
#include <map>

#include "backends/gpu/cpu_shape.hpp"
#include "backends/gpu/schedules.hpp"
#include "backends/gpu/shapes.hpp"
#include "backends/opencl/runtime.hpp"
#include "backends/plans/groups.hpp"
#include "common/errors/message.hpp"
#include "common/platform/system.hpp"

namespace stripmlem {
namespace opencl {
namespace {

/// A ComputeDevice::Memory points to its buffer's handle.
const cl::Buffer& buffer(const void* memory) { return *static_cast<const cl::Buffer*>(memory); }

double probe(const Settings& settings, int steps);

class OpenclDevice final : public ComputeDevice {
 public:
  OpenclDevice(Runtime runtime, const Settings& settings)
      : runtime_(std::move(runtime)),
        bitwise_(settings.bitwise),
        lanes_(runtime_.lanes()),
        limits_(runtime_.limits()) {
    if (!runtime_.is_cpu) limits_.flops = measure_flops(std::bind_front(probe, settings));
  }

  DeviceLimits limits() const override { return limits_; }

  Placement placement(Schedule schedule, const LaunchShape& shape) const override {
    return {
        runtime_.is_cpu ? runtime_.compute_units() : 0,
        fmt::format("groups of {}{}", shape.block, uses_subgroups(schedule) ? ", sub-groups" : "")};
  }

  Memory allocate(std::size_t bytes) override {
    return checked(
        [&] { return std::make_shared<cl::Buffer>(runtime_.allocate(bytes, CL_MEM_READ_WRITE)); });
  }

  std::shared_ptr<void> allocate_pinned(std::size_t bytes) override {
    return checked([&]() -> std::shared_ptr<void> {
      const cl::Buffer host = runtime_.allocate(bytes, CL_MEM_READ_WRITE | CL_MEM_ALLOC_HOST_PTR);
      return {runtime_.queue.enqueueMapBuffer(host, CL_TRUE, CL_MAP_READ | CL_MAP_WRITE, 0, bytes),
              [host, queue = runtime_.queue](void* mapped) {
                clEnqueueUnmapMemObject(queue(), host(), mapped, 0, nullptr, nullptr);
                clFinish(queue());
              }};
    });
  }

  void upload(void* to, std::span<const std::byte> from) override {
    checked([&] { runtime_.upload(buffer(to), from); });
  }

  void queue_upload(void* to, std::span<const std::byte> from) override {
    checked([&] {
      runtime_.queue.enqueueWriteBuffer(buffer(to), CL_FALSE, 0, from.size(), from.data());
    });
  }

  void download(std::span<std::byte> to, const void* from) override {
    checked([&] { runtime_.download(to, buffer(from)); });
  }

  void clear(void* memory, std::size_t bytes) override {
    checked([&] { runtime_.queue.enqueueFillBuffer(buffer(memory), cl_uint{0}, 0, bytes); });
  }

  bool upload_texture(Schedule schedule, const ScannerMetrics& metrics, const float* rho) override {
    const std::array<std::size_t, 3> region = {static_cast<std::size_t>(metrics.pitch),
                                               static_cast<std::size_t>(metrics.rows), 1};
    if (schedule != Schedule::kWarp || !runtime_.has_images) return false;
    return checked([&] {
      if (image_() == nullptr) {
        if (region[0] > runtime_.device.getInfo<CL_DEVICE_IMAGE2D_MAX_WIDTH>() ||
            region[1] > runtime_.device.getInfo<CL_DEVICE_IMAGE2D_MAX_HEIGHT>()) {
          return false;
        }
        image_ =
            cl::Image2D(runtime_.context, CL_MEM_READ_ONLY, {CL_R, CL_FLOAT}, region[0], region[1]);
      }
      runtime_.queue.enqueueWriteImage(image_, CL_TRUE, {}, region, 0, 0, rho);
      return true;
    });
  }

  LaunchShape shape(const ScannerMetrics& metrics, Schedule schedule, int block,
                    int slots) override {
    const DeviceLimits device = limits();
    if (schedule == Schedule::kScanline)
      return scanline_shape_with_words(metrics, device, block,
                                       static_cast<int>(runtime_.largest_group()));
    // These two schedules may have as many threads as in CUDA and HIP.
    const bool has_many_warps = schedule >= Schedule::kTuned;
    const std::size_t most = std::min(runtime_.largest_group(),
                                      device.shared_bytes / (sizeof(float) * (kCacheDepth + 1)));
    const int largest =
        std::bit_floor(std::clamp<unsigned int>(most, 1, has_many_warps ? 512 : kMaxLanes));
    if (block != 0 && !(std::has_single_bit<unsigned>(block) && block <= largest)) {
      refuse_block(block, "this device takes a power of two", largest);
    }
    // Unless sub-groups divide it, a work-group of the warp schedule plays one warp.
    const bool one_warp = schedule == Schedule::kWarp && !uses_subgroups(schedule);
    if (block == 0) {
      block = has_many_warps ? usual_block(tile_lanes(lanes_, device.shared_bytes), bitwise_)
              : one_warp     ? lanes_
                             : 128;
      block = std::min(runtime_.emulates_gpu ? lanes_ : block, largest);
    }
    return plain_shape(schedule, device, one_warp ? block : lanes_, block, slots);
  }

  void launch(Schedule schedule, const LaunchShape& shape, const Arguments& a) override {
    checked([&] {
      Kernel& kernel = kernel_for(schedule, shape);
      const cl::Memory rho = uses_image(schedule) ? cl::Memory(image_) : cl::Memory(buffer(a.rho));
      const auto set = [&](const auto&... more) {
        kernel.set(a.metrics, a.items, buffer(a.item_data), buffer(a.item_headers), rho,
                   buffer(a.totals), a.copies, a.stride, more...);
      };
      if (const CellMemory& g = a.cells; schedule == Schedule::kCells) {
        set(buffer(g.weights), buffer(g.units), buffer(g.tables), buffer(g.doubtful), g.table_words,
            g.doubtful_capacity, g.variance_unit);
      } else if (schedule == Schedule::kScanline) {
        set(shape.scan, cl::Local(sizeof(float) * shape.shared_words));
      } else {
        set();
      }
      // llvmpipe silently ends a work-item's loops after 65,535 steps in all, so each takes one
      // item.
      LaunchShape wide = shape;
      if (runtime_.emulates_gpu) wide.grid = INT_MAX;
      const std::size_t groups = wide.blocks(schedule, a.items);
      enqueue(kernel.handle, cl::NDRange(groups * shape.block), cl::NDRange(shape.block));
    });
  }

  void fold(const Arguments& a) override {
    checked([&] {
      if (fold_.handle() == nullptr)
        fold_.handle = runtime_.build_files({"kernel/event.h", "opencl/fold.cl"}, "");
      fold_.set(buffer(a.totals), a.copies, a.stride);
      enqueue(fold_.handle, cl::NDRange((a.stride + std::size_t{63}) / 64 * 64), cl::NullRange);
    });
  }

  void start_clock() override { first_ = cl::Event(); }

  double seconds() override {
    if (first_() == nullptr) return 0;
    return checked([&] {
      return os::opencl_tick_seconds() *
             static_cast<double>(last_.getProfilingInfo<CL_PROFILING_COMMAND_END>() -
                                 first_.getProfilingInfo<CL_PROFILING_COMMAND_START>());
    });
  }

 private:
  bool uses_image(Schedule schedule) const {
    return schedule == Schedule::kWarp && image_() != nullptr;
  }
  bool uses_subgroups(Schedule schedule) const {
    return (schedule == Schedule::kWarp || schedule == Schedule::kScanline) &&
           !runtime_.subgroup_options.empty();
  }

  Kernel& kernel_for(Schedule schedule, const LaunchShape& shape) {
    Kernel& kernel = kernels_[{schedule, shape.block, shape.tile.slots, shape.scan_variant()}];
    if (kernel.handle() != nullptr) return kernel;
    const std::string name = schedule_name(schedule);
    const bool cells = schedule == Schedule::kCells;
    std::vector<std::string> files = {"kernel/event.h", "cells/rules.h", "opencl/arguments.cl",
                                      "opencl/" + name + ".cl"};
    if (schedule != Schedule::kThread) files.insert(files.begin() + 2, "gpu/" + name + ".h");
    const bool is_scanline = schedule == Schedule::kScanline;
    kernel.handle = runtime_.build_files(
        files,
        fmt::format("-DSM_GROUP_SIZE={} -DSM_TILE_LANES={} -DSM_TILE_SLOTS={} -DSM_TILE_WORDS={} "
                    "-DSM_SCAN_VARIANT={} -DSM_HEADER={} -DSM_IMAGES={:d} -DSM_SUBGROUPS={:d} {}",
                    shape.block, shape.tile.lanes, shape.tile.slots,
                    is_scanline ? 0 : shape.shared_words, static_cast<int>(shape.scan_variant()),
                    cells ? "CellTask" : "Hull", uses_image(schedule), uses_subgroups(schedule),
                    uses_subgroups(schedule) ? runtime_.subgroup_options : ""));
    return kernel;
  }

  void enqueue(const cl::Kernel& kernel, const cl::NDRange& all, const cl::NDRange& group) {
    runtime_.queue.enqueueNDRangeKernel(kernel, cl::NullRange, all, group, nullptr, &last_);
    if (first_() == nullptr) first_ = last_;
  }

  Runtime runtime_;
  bool bitwise_;
  int lanes_;
  DeviceLimits limits_;
  Kernel fold_;
  std::map<std::tuple<Schedule, int, int, ScanVariant>, Kernel> kernels_;
  cl::Image2D image_;
  cl::Event first_, last_;  ///< Launches since start_clock().
};

/// All that the probe of a device needs, made at its first call: later ones are timed.
struct Probe {
  explicit Probe(const Settings& settings)
      : runtime(settings),
        kernel{runtime.build_files({"gpu/probe.h", "opencl/probe.cl"}, "")},
        sink(runtime.allocate(sizeof(float), CL_MEM_WRITE_ONLY)),
        threads(runtime.compute_units() * kProbeThreadsPerUnit) {}

  Runtime runtime;
  Kernel kernel;
  cl::Buffer sink;
  int threads;
};

/// By device. It is never destroyed, since a driver may be unloaded first.
std::map<int, Probe>& probes() {
  static auto* const all = new std::map<int, Probe>;
  return *all;
}

double probe(const Settings& settings, int steps) {
  return checked([&] {
    Probe& p = probes().try_emplace(settings.device, settings).first->second;
    p.kernel.set(steps, kProbeSeed, p.sink);
    p.runtime.queue.enqueueNDRangeKernel(p.kernel.handle, cl::NullRange, cl::NDRange(p.threads));
    p.runtime.queue.finish();
    return probe_flops(p.threads, steps);
  });
}

LaneLauncher lane_launcher(const Runtime& runtime) {
  const int lanes = lanes_for(runtime.device.getInfo<CL_DEVICE_NATIVE_VECTOR_WIDTH_FLOAT>());
  Kernel kernel{
      runtime.build_files({"cpu/tuned.h", "opencl/tuned_cpu.cl"},
                          fmt::format("-DSM_LANES={} -DSM_HALF_LANES={}", lanes, lanes / 2))};
  const auto launch = [queue = runtime.queue, kernel](const LaneArguments& a, int workers) mutable {
    checked([&] {
      kernel.set(a.metrics, a.items, buffer(a.batches), buffer(a.item_data), buffer(a.item_headers),
                 buffer(a.rho), buffer(a.scratch), cl_ulong{a.scratch_floats}, a.pixels, a.rows,
                 buffer(a.totals), a.copies, a.stride, buffer(a.next));
      queue.enqueueNDRangeKernel(kernel.handle, cl::NullRange, cl::NDRange(workers),
                                 cl::NDRange(1));
    });
  };
  const auto view = [context = runtime.context](std::span<const std::byte> bytes) {
    return checked([&] {
      return std::make_shared<cl::Buffer>(context, CL_MEM_READ_ONLY | CL_MEM_USE_HOST_PTR,
                                          bytes.size(), const_cast<std::byte*>(bytes.data()));
    });
  };
  const auto drain = [queue = runtime.queue,
                      kernel = Kernel{runtime.build_files({"gpu/drain.h", "opencl/drain.cl"}, "")}](
                         const LaneArguments& a, int workers) mutable {
    checked([&] {
      kernel.set(buffer(a.totals), a.copies, a.stride, buffer(a.sums));
      queue.enqueueNDRangeKernel(kernel.handle, cl::NullRange, cl::NDRange(workers),
                                 cl::NDRange(1));
    });
  };
  return {lanes, runtime.is_cpu, launch, drain, view};
}

std::unique_ptr<Backend> create(Schedule schedule, const Scanner& scanner, EventSpan events,
                                const Settings& settings) {
  const Runtime runtime(settings);
  if (runtime.emulates_gpu && is_forced(settings, "cpu-shape"))
    refuse("{} cpu-shape stalls the compiler of this device; leave it out", option::kForce);
  if (runtime.emulates_gpu && (schedule == Schedule::kCells || schedule == Schedule::kScanline))
    throw Unavailable("llvmpipe ends the long loops of this schedule early; use opencl-tuned");
  const bool cpu_shape =
      !is_forced(settings, "gpu-shape") &&
      ((runtime.is_cpu && !runtime.emulates_gpu) || is_forced(settings, "cpu-shape"));
  auto compute = std::make_unique<OpenclDevice>(runtime, settings);
  if (cpu_shape && runs_as_tuned(schedule, settings)) {
    return make_cpu_shape(std::move(compute), lane_launcher(runtime), scanner, events, settings);
  }
  return make_device_backend(std::move(compute), schedule, scanner, events, settings);
}

BackendInfo describe(Schedule schedule) {
  BackendInfo info = describe_schedule("OpenCL", schedule);
  info.devices = list_devices;
  info.no_gpu_advice =
      "install the OpenCL driver of the GPU's maker. In a container of NVIDIA's, write "
      "libnvidia-opencl.so.1 into /etc/OpenCL/vendors/nvidia.icd. NVIDIA has no such driver for "
      "WSL";
  info.run_fmas = probe;
  info.release = [] {
    probes().clear();
    release();
  };
  info.create = [=](const Scanner& scanner, EventSpan events, const Settings& settings) {
    return checked([&] { return create(schedule, scanner, events, settings); });
  };
  return info;
}

}  // namespace
}  // namespace opencl

std::vector<BackendInfo> opencl_backends() { return for_each_schedule(opencl::describe); }

}  // namespace stripmlem
