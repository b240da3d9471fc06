// The host side of the SYCL back ends.
#include <map>
#include <optional>

#include "backends/gpu/schedules.hpp"
#include "backends/gpu/shapes.hpp"
#include "backends/sycl/cells.hpp"
#include "backends/sycl/queue.hpp"
#include "backends/sycl/scanline.hpp"
#include "backends/sycl/thread.hpp"
#include "backends/sycl/tuned.hpp"
#include "backends/sycl/tuned_cpu.hpp"
#include "backends/sycl/warp.hpp"
#include "common/platform/process.hpp"

namespace stripmlem {
namespace on_sycl {
namespace {

namespace info = sycl::info::device;

/// The rest of the project catches std::runtime_error, and sycl::exception is none.
template <class Work>
auto checked(const Work& work) try {
  return work();
} catch (const sycl::exception& error) {
  throw std::runtime_error(std::string("SYCL: ") + error.what());
}

double probe(const Settings& settings, int steps) {
  static auto* const queues = new std::map<int, sycl::queue>;  // Making one would be timed.
  return checked([&] {
    if (!queues->contains(settings.device))
      queues->emplace(settings.device, make_queue(settings.device));
    sycl::queue& queue = queues->at(settings.device);
    const int threads = static_cast<int>(queue.get_device().get_info<info::max_compute_units>()) *
                        kProbeThreadsPerUnit;
    queue.parallel_for(
        sycl::range<1>(threads),
        [steps, seed = kProbeSeed, sink = static_cast<float*>(nullptr)](sycl::id<1> thread) {
          if (DeviceKernel<>::run_fmas(steps, seed, static_cast<int>(thread)) < 0) *sink = 1;
        });
    queue.wait_and_throw();
    return probe_flops(threads, steps);
  });
}

class SyclDevice final : public ComputeDevice {
 public:
  SyclDevice(const sycl::queue& queue, const Settings& settings)
      : queue_(queue),
        device_(queue.get_device()),
        bitwise_(settings.bitwise),
        takes_32_(!is_forced(settings, "no-subgroups") &&
                  std::ranges::count(device_.get_info<info::sub_group_sizes>(), kScanLanes) > 0),
        flops_(device_.is_gpu() ? measure_flops(std::bind_front(probe, settings)) : INFINITY) {}

  // SYCL has no standard way to ask for free memory.
  DeviceLimits limits() const override {
    return {device_.get_info<info::global_mem_size>(), device_.get_info<info::max_mem_alloc_size>(),
            static_cast<int>(device_.get_info<info::max_compute_units>()),
            std::min<std::size_t>(device_.get_info<info::local_mem_size>(), 64 << 10), flops_};
  }

  Placement placement(Schedule /*schedule*/, const LaunchShape& /*shape*/) const override {
    return {device_.is_cpu() ? limits().multiprocessors : 0, "GPU shape"};
  }

  Memory allocate(std::size_t bytes) override { return on_sycl::allocate(queue_, bytes); }
  std::shared_ptr<void> allocate_pinned(std::size_t bytes) override {
    return on_sycl::allocate(queue_, bytes, sycl::usm::alloc::host);
  }
  void upload(void* to, std::span<const std::byte> from) override {
    copy(to, from.data(), from.size());
  }
  void queue_upload(void* to, std::span<const std::byte> from) override {
    checked([&] { queue_.memcpy(to, from.data(), from.size()); });
  }
  void download(std::span<std::byte> to, const void* from) override {
    copy(to.data(), from, to.size());
  }
  void clear(void* memory, std::size_t bytes) override {
    checked([&] { queue_.memset(memory, 0, bytes); });
  }

  LaunchShape shape(const ScannerMetrics& metrics, Schedule schedule, int block,
                    int slots) override {
    const DeviceLimits device = limits();
    if (schedule == Schedule::kScanline)
      return scanline_shape_with_words(
          metrics, device, block, static_cast<int>(device_.get_info<info::max_work_group_size>()));
    const std::size_t warp_words = schedule == Schedule::kWarp ? int{kCacheDepth} : 0;
    const auto largest = static_cast<int>(
        std::min(device_.get_info<info::max_work_group_size>(),
                 device.shared_bytes / sizeof(float) / std::max<std::size_t>(warp_words, 1)));
    if (block > largest) refuse_block(block, "this SYCL device takes", largest);
    // Only the grid's size rests on this. The tile needs no lanes in step, and the warp kernel
    // asks.
    const std::vector<std::size_t> sizes = device_.get_info<info::sub_group_sizes>();
    const int lanes = device_.is_gpu() && !sizes.empty()
                          ? std::max(static_cast<int>(std::ranges::min(sizes)), 32)
                          : 32;
    const bool is_paper = schedule == Schedule::kThread || schedule == Schedule::kWarp;
    if (block == 0)
      block = std::min(
          is_paper ? 128 : usual_block(tile_lanes(lanes, device.shared_bytes), bitwise_), largest);
    LaunchShape shape = plain_shape(schedule, device, lanes, block, slots);
    shape.shared_words += static_cast<int>(warp_words) * block;
    return shape;
  }

  void launch(Schedule schedule, const LaunchShape& shape, const Arguments& a) override {
    if (schedule == Schedule::kCells) return submit<CellsGroup>(schedule, shape, a, shape.tile);
    if (schedule == Schedule::kScanline)
      return device_.is_gpu() ? submit_scanline<true>(shape, a) : submit_scanline<false>(shape, a);
    if (bitwise_) return submit_with<true, false>(schedule, shape, a);
    if (device_.is_gpu()) return submit_with<false, true>(schedule, shape, a);
    submit_with<false, false>(schedule, shape, a);
  }

  void fold(const Arguments& a) override {
    note([&] {
      return queue_.parallel_for(sycl::range<1>(a.stride), [a](sycl::id<1> word) {
        DeviceKernel<>::fold_word(a.totals, a.copies, a.stride, static_cast<int>(word));
      });
    });
  }

  void start_clock() override { first_.reset(); }
  double seconds() override {
    if (!first_ || !device_.has(sycl::aspect::queue_profiling)) return 0;
    return checked([&] {
      return 1e-9 * static_cast<double>(
                        last_.get_profiling_info<sycl::info::event_profiling::command_end>() -
                        first_->get_profiling_info<sycl::info::event_profiling::command_start>());
    });
  }

 private:
  void copy(void* to, const void* from, std::size_t bytes) {
    checked([&] {
      if (bytes > 0) queue_.memcpy(to, from, bytes);
      queue_.wait_and_throw();
    });
  }

  /// Submits work that the device's clock should cover.
  template <class Submit>
  void note(const Submit& submit) {
    last_ = checked(submit);
    if (!first_) first_ = last_;
  }

  template <class Kernel, class Division>
  void submit(Schedule schedule, const LaunchShape& shape, const Arguments& a, Division division) {
    const sycl::nd_range<1> range(
        static_cast<std::size_t>(shape.blocks(schedule, a.items)) * shape.block, shape.block);
    note([&] {
      return queue_.submit([&](sycl::handler& handler) {
        handler.parallel_for(
            range, Kernel{a, Local(std::max((shape.shared_words + 3) / 4, 1), handler), division});
      });
    });
  }

  template <bool OnGpu>
  void submit_scanline(const LaunchShape& shape, const Arguments& a) {
    with_variant(shape.scan_variant(), [&]<ScanVariant Variant>() {
      if (takes_32_)
        return submit<ScanlineKernel32<OnGpu, Variant>>(Schedule::kScanline, shape, a, shape.scan);
      submit<ScanlineKernel<OnGpu, Variant>>(Schedule::kScanline, shape, a, shape.scan);
    });
  }

  template <bool Bitwise, bool OnGpu>
  void submit_with(Schedule schedule, const LaunchShape& shape, const Arguments& a) {
    using Tuned = TunedSteps<Bitwise, OnGpu>;
    const TileShape tile = shape.tile;
    if (schedule == Schedule::kThread)
      return submit<ThreadKernel<DeviceKernel<Bitwise, OnGpu>>>(schedule, shape, a, tile);
    if (schedule == Schedule::kWarp)
      return submit<WarpKernel<WarpSteps<Bitwise, OnGpu>>>(schedule, shape, a, tile);
    if (tile.lanes == 32) return submit<TunedKernel<Tuned, 32>>(schedule, shape, a, tile);
    submit<TunedKernel<Tuned, 0>>(schedule, shape, a, tile);
  }

  sycl::queue queue_;
  sycl::device device_;
  bool bitwise_;
  bool takes_32_;  ///< Whether a kernel may ask for sub-groups of 32.
  double flops_;
  std::optional<sycl::event> first_;
  sycl::event last_;
};

template <bool Bitwise>
LaneLauncher lane_launcher(const sycl::queue& queue) {
  const int lanes = lanes_for(queue.get_device().get_info<info::native_vector_width_float>());
  const auto launch = [queue = queue, lanes](const LaneArguments& a, int workers) mutable {
    const sycl::nd_range<1> range(workers, 1);
    checked([&] {
      return lanes == 16 ? queue.parallel_for(range, LanesKernel<Bitwise, 16>{a})
                         : queue.parallel_for(range, LanesKernel<Bitwise, 8>{a});
    });
  };
  const auto drain = [queue = queue](const LaneArguments& a, int workers) mutable {
    checked([&] { return queue.parallel_for(sycl::nd_range<1>(workers, 1), DrainKernel{a}); });
  };
  return {lanes, queue.get_device().is_cpu(), launch, drain};
}

BackendInfo describe(Schedule schedule) {
  BackendInfo described = describe_schedule("SYCL", schedule);
  described.has_bitwise = schedule != Schedule::kScanline;
  described.devices = list_devices;
  described.run_fmas = probe;
  described.create = [=](const Scanner& scanner, EventSpan events, const Settings& settings) {
    return checked([&] {
      const KeepSignalHandlers handlers;
      const sycl::queue queue = make_queue(settings.device);
      const bool cpu_shape = queue.get_device().is_cpu() ? !is_forced(settings, "gpu-shape")
                                                         : is_forced(settings, "cpu-shape");
      auto compute = std::make_unique<SyclDevice>(queue, settings);
      if (cpu_shape && runs_as_tuned(schedule, settings)) {
        return make_cpu_shape(
            std::move(compute),
            settings.bitwise ? lane_launcher<true>(queue) : lane_launcher<false>(queue), scanner,
            events, settings);
      }
      return make_device_backend(std::move(compute), schedule, scanner, events, settings);
    });
  };
  return described;
}

}  // namespace
}  // namespace on_sycl

std::vector<BackendInfo> sycl_backends() { return for_each_schedule(on_sycl::describe); }

}  // namespace stripmlem
