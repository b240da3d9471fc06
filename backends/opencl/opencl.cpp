// The host side of the three GPU schedules in OpenCL 1.2.
#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <climits>

#include "backends/opencl/cpu_shape.hpp"
#include "backends/opencl/runtime.hpp"
#include "common/error.hpp"
#include "common/kernel/scalar.hpp"
#include "common/schedule/exchange.hpp"

namespace stripmlem {
namespace opencl {
namespace {

constexpr int kGroupsPerComputeUnit = 64;  // Several waves, which even out the work.

/// A work-group's size and, in the tuned schedule, its division.
struct WorkGroup {
  int size;
  TileShape tile;
};

WorkGroup choose_work_group(const Runtime& runtime, Schedule schedule, const Settings& settings) {
  constexpr cl_uint kAmd = 0x1002;
  const bool amd = runtime.device.getInfo<CL_DEVICE_VENDOR_ID>() == kAmd;
  const int warp = runtime.emulates_gpu ? 8 : amd ? 64 : 32;
  // Where a work-group may have all of a compute unit's 64 KB, half leaves room for a second one.
  // NVIDIA's driver takes a few bytes of its 48 KB for itself.
  const std::size_t local = runtime.device.getInfo<CL_DEVICE_LOCAL_MEM_SIZE>();
  const std::size_t budget = local == 64 << 10 ? local / 2 : local - 64;
  const auto fits = [&](int size) {
    return static_cast<std::size_t>(size) <=
               runtime.device.getInfo<CL_DEVICE_MAX_WORK_GROUP_SIZE>() &&
           sizeof(float) * (kCacheDepth + 1) * size <= budget;
  };
  int largest = kMaxLanes;
  while (largest > 1 && !fits(largest)) largest /= 2;
  int size = settings.block_size;
  if (size != 0 && !(std::has_single_bit<unsigned>(size) && size <= largest)) {
    throw InputError(fmt::format("--block-size is {}; this device takes a power of two up to {}",
                                 size, largest));
  }
  if (size == 0) {
    // Unless sub-groups divide it, a work-group of the warp schedule plays one warp.
    const bool one_warp = schedule == Schedule::kWarp && runtime.subgroup_options.empty();
    size = schedule == Schedule::kTuned ? tuned_threads(warp, settings) : one_warp ? warp : 128;
    size = std::min(runtime.emulates_gpu ? warp : size, largest);
  }
  return {size, choose_tile(warp, size, budget)};
}

int most_groups(const Runtime& runtime, const Settings& settings) {
  // llvmpipe silently ends a work-item's loops after 65,535 steps in all, so each takes one item.
  if (runtime.emulates_gpu) return INT_MAX;
  return settings.grid_size != 0 ? settings.grid_size
                                 : kGroupsPerComputeUnit * runtime.compute_units();
}

bool can_use_image(const Runtime& runtime, const Model& model) {
  return runtime.has_images && static_cast<std::size_t>(std::max(model.pitch, model.rows)) <=
                                   std::min(runtime.device.getInfo<CL_DEVICE_IMAGE2D_MAX_WIDTH>(),
                                            runtime.device.getInfo<CL_DEVICE_IMAGE2D_MAX_HEIGHT>());
}

struct ChunkBuffers {
  cl::Buffer events;
  cl::Buffer hulls;
};

class GpuShape final : public Backend {
 public:
  GpuShape(const Runtime& runtime, const Scanner& scanner, EventSpan events,
           const Settings& settings, Schedule schedule)
      : runtime_(runtime),
        schedule_(schedule),
        group_(choose_work_group(runtime, schedule, settings)),
        groups_(most_groups(runtime, settings)),
        model_(scanner, events.size(), settings.bitwise ? Arithmetic::kBitwise : Arithmetic::kGpu),
        uses_image_(schedule == Schedule::kWarp && can_use_image(runtime, model_)),
        uses_subgroups_(schedule == Schedule::kWarp && !runtime.subgroup_options.empty()),
        kernel_(build()),
        exchange_(model_, device_copies(model_), settings.threads),
        rho_(runtime.allocate(exchange_.input_size() * sizeof(float))),
        totals_(runtime.allocate(exchange_.totals().size_bytes(), CL_MEM_READ_WRITE)),
        plan_(scanner, model_, events, schedule == Schedule::kTuned ? group_.tile.lanes : 0,
              settings, runtime.limits()) {
    if (uses_image_) {
      rho_image_ = cl::Image2D(runtime.context, CL_MEM_READ_ONLY, {CL_R, CL_FLOAT}, model_.pitch,
                               model_.rows);
    }
    buffers_ = plan_.place(
        [&](const Chunk& chunk) {
          return ChunkBuffers{runtime.allocate(chunk.bytes.size()),
                              runtime.allocate(chunk.hulls.size_bytes())};
        },
        std::bind_front(&GpuShape::upload, this));
    // Some drivers finish compiling at the first launch, and that is set-up.
    if (!buffers_.empty()) launch(buffers_.front(), 0);
    runtime_.queue.finish();
  }

  Update iterate(const Image& rho) override {
    checked([&] {
      const std::span<const float> input = exchange_.encode(rho);
      if (uses_image_) {
        const std::array<std::size_t, 3> region = {static_cast<std::size_t>(model_.pitch),
                                                   static_cast<std::size_t>(model_.rows), 1};
        runtime_.queue.enqueueWriteImage(rho_image_, CL_TRUE, {}, region, 0, 0, input.data());
      } else {
        runtime_.upload(rho_, input);
      }
      runtime_.clear(totals_);
      plan_.for_each_chunk(buffers_, std::bind_front(&GpuShape::upload, this),
                           std::bind_front(&GpuShape::launch, this));
      runtime_.download(exchange_.totals(), totals_);
    });
    return exchange_.decode();
  }

  Placement placement() const override {
    return {runtime_.is_cpu ? runtime_.compute_units() : 0,
            fmt::format("groups of {}{}", group_.size, uses_subgroups_ ? ", sub-groups" : "")};
  }

 private:
  cl::Kernel build() const {
    constexpr std::array kFiles = {"thread.cl", "warp.cl", "tuned.cl"};
    return runtime_.build_files(
        {"event.h", "warp.h", "tile.h", "arguments.cl",
         kFiles.at(static_cast<std::size_t>(schedule_))},
        fmt::format("-DSM_GROUP_SIZE={} -DSM_TILE_LANES={} -DSM_TILE_SLOTS={} -DSM_TILE_WORDS={} "
                    "-DSM_IMAGES={:d} -DSM_SUBGROUPS={:d} {}",
                    group_.size, group_.tile.lanes, group_.tile.slots,
                    DeviceKernel<>::tile_words(group_.tile), uses_image_, uses_subgroups_,
                    uses_subgroups_ ? runtime_.subgroup_options : ""));
  }

  void upload(const ChunkBuffers& buffers, const Chunk& chunk) const {
    runtime_.upload(buffers.events, chunk.bytes);
    runtime_.upload(buffers.hulls, chunk.hulls);
  }

  void launch(const ChunkBuffers& buffers, int items) {
    set_arguments(kernel_, static_cast<const Model&>(model_), items, buffers.events, buffers.hulls,
                  uses_image_ ? cl::Memory(rho_image_) : cl::Memory(rho_), totals_,
                  exchange_.copies(), static_cast<int>(exchange_.stride()));
    const int needed = schedule_ == Schedule::kThread ? items / group_.size + 1 : items;
    const std::size_t groups = std::clamp(needed, 1, groups_);
    runtime_.queue.enqueueNDRangeKernel(kernel_, cl::NullRange, cl::NDRange(groups * group_.size),
                                        cl::NDRange(group_.size));
  }

  Runtime runtime_;
  Schedule schedule_;
  WorkGroup group_;
  int groups_;
  FastModel model_;
  bool uses_image_;
  bool uses_subgroups_;
  cl::Kernel kernel_;
  Exchange exchange_;
  cl::Buffer rho_, totals_;
  cl::Image2D rho_image_;
  DevicePlan plan_;
  std::vector<ChunkBuffers> buffers_;
};

double probe(const Settings& settings, int steps) {
  return checked([&] {
    const Runtime runtime(settings);
    cl::Kernel kernel = runtime.build_files({"probe.h", "probe.cl"}, "");
    const cl::Buffer sink = runtime.allocate(sizeof(float), CL_MEM_WRITE_ONLY);
    set_arguments(kernel, steps, kProbeSeed, sink);
    const int threads = runtime.compute_units() * kProbeThreadsPerUnit;
    runtime.queue.enqueueNDRangeKernel(kernel, cl::NullRange, cl::NDRange(threads));
    runtime.queue.finish();
    return probe_flops(threads, steps);
  });
}

BackendInfo describe(Schedule schedule) {
  BackendInfo info = describe_schedule("opencl", schedule);
  info.devices = list_devices;
  info.run_fmas = probe;
  info.create = [=](const Scanner& scanner, EventSpan events, const Settings& settings) {
    return checked([&]() -> std::unique_ptr<Backend> {
      const Runtime runtime(settings);
      if (runtime.emulates_gpu && is_forced(settings, "cpu-shape")) {
        throw InputError("--force cpu-shape stalls the compiler of this device; leave it out");
      }
      if (schedule == Schedule::kTuned && !is_forced(settings, "gpu-shape") &&
          ((runtime.is_cpu && !runtime.emulates_gpu) || is_forced(settings, "cpu-shape"))) {
        return make_cpu_shape(runtime, scanner, events, settings);
      }
      return std::make_unique<GpuShape>(runtime, scanner, events, settings, schedule);
    });
  };
  return info;
}

}  // namespace
}  // namespace opencl

std::vector<BackendInfo> opencl_backends() {
  return {opencl::describe(Schedule::kThread), opencl::describe(Schedule::kWarp),
          opencl::describe(Schedule::kTuned)};
}

}  // namespace stripmlem
