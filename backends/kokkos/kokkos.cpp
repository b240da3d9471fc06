// The host side of the Kokkos back ends.
#include <algorithm>
#include <string>

#include "backends/cpu/tuned_backend.hpp"
#include "backends/gpu/schedules.hpp"
#include "backends/gpu/shapes.hpp"
#include "backends/kokkos/cells.hpp"
#include "backends/kokkos/scanline.hpp"
#include "backends/kokkos/session.hpp"
#include "backends/kokkos/thread.hpp"
#include "backends/kokkos/tuned.hpp"
#include "backends/kokkos/vectors.hpp"
#include "backends/kokkos/warp.hpp"
#include "common/errors/error.hpp"

namespace stripmlem {
namespace kokkos {
namespace {

using Bytes = Kokkos::View<char*, Space::memory_space, Kokkos::MemoryUnmanaged>;
using HostBytes = Kokkos::View<char*, Kokkos::HostSpace, Kokkos::MemoryUnmanaged>;
#if KOKKOS_VERSION >= 40000 && defined(KOKKOS_HAS_SHARED_HOST_PINNED_SPACE)
using PinnedSpace = Kokkos::SharedHostPinnedSpace;
#else
using PinnedSpace = Kokkos::HostSpace;
#endif

template <class View>
View view(const void* memory, std::size_t bytes) {
  return View(static_cast<char*>(const_cast<void*>(memory)), bytes);
}

template <class MemorySpace>
std::shared_ptr<void> allocate_in(std::size_t bytes) try {
  return {Kokkos::kokkos_malloc<MemorySpace>("stripmlem", bytes), [](void* memory) {
            if (Kokkos::is_initialized()) Kokkos::kokkos_free<MemorySpace>(memory);
          }};
} catch (const std::runtime_error&) {
  throw OutOfDeviceMemory();  // Kokkos has no type for it.
}

/// Kokkos has no portable way to ask. Elsewhere only --device-memory limits the events.
std::uint64_t free_memory() {
  [[maybe_unused]] std::size_t free = SIZE_MAX, total = 0;
#if defined(KOKKOS_ENABLE_CUDA)
  cudaMemGetInfo(&free, &total);
#elif defined(KOKKOS_ENABLE_HIP)
  static_cast<void>(hipMemGetInfo(&free, &total));
#endif
  return free;
}

int multiprocessors() {
#if defined(KOKKOS_ENABLE_CUDA)
  return Space().cuda_device_prop().multiProcessorCount;
#elif defined(KOKKOS_ENABLE_HIP)
  return Space().hip_device_prop().multiProcessorCount;
#else
  // Kokkos itself tells only the resident threads, of which a multiprocessor holds up to 2048.
  return std::max(Space().concurrency() / 2048, 1);
#endif
}

/// The lanes that the kernels are compiled for, as in CUDA and HIP. Others take any number.
#if defined(KOKKOS_ENABLE_CUDA)
constexpr int kWarp = 32;
#elif defined(KOKKOS_ENABLE_HIP)
constexpr int kWarp = Kokkos::Impl::HIPTraits::WarpSize;
#else
constexpr int kWarp = 0;
#endif
constexpr int kGroup = kOnHost ? 0 : 32;

struct FoldKernel {
  Arguments a;

  KOKKOS_FUNCTION void operator()(int word) const {
    DeviceKernel<>::fold_word(a.totals, a.copies, a.stride, word);
  }
};

struct ProbeKernel {
  int steps;
  float seed;
  float* sink;

  KOKKOS_FUNCTION void operator()(int thread) const {
    if (DeviceKernel<>::run_fmas(steps, seed, thread) < 0) *sink = 1;
  }
};

double probe(const Settings& settings, int steps) {
  start(settings);
  const int threads = multiprocessors() * kProbeThreadsPerUnit;
  Kokkos::parallel_for("stripmlem::probe", Kokkos::RangePolicy<Space>(0, threads),
                       ProbeKernel{steps, kProbeSeed, nullptr});
  Space().fence();
  return probe_flops(threads, steps);
}

class KokkosDevice final : public ComputeDevice {
 public:
  explicit KokkosDevice(bool bitwise) : bitwise_(bitwise) {}

  void select() const override { select_device(); }

  DeviceLimits limits() const override {
    const std::uint64_t free = free_memory();
    return {free, free, kOnHost ? Space().concurrency() : multiprocessors(), scratch_limit()};
  }

  Placement placement(Schedule /*schedule*/, const LaunchShape& /*shape*/) const override {
    return {kOnHost ? Space().concurrency() : 0, Space::name()};
  }

  Memory allocate(std::size_t bytes) override { return allocate_in<Space::memory_space>(bytes); }
  std::shared_ptr<void> allocate_pinned(std::size_t bytes) override {
    return allocate_in<PinnedSpace>(bytes);
  }

  // Without its execution space, a deep_copy would fence all spaces, before and after.
  void queue_upload(void* to, std::span<const std::byte> from) override {
    Kokkos::deep_copy(Space(), view<Bytes>(to, from.size()),
                      view<HostBytes>(from.data(), from.size()));
  }
  void upload(void* to, std::span<const std::byte> from) override {
    queue_upload(to, from);
    Space().fence();
  }
  void download(std::span<std::byte> to, const void* from) override {
    Kokkos::deep_copy(Space(), view<HostBytes>(to.data(), to.size()), view<Bytes>(from, to.size()));
    Space().fence();
  }
  void clear(void* memory, std::size_t bytes) override {
    using Words = Kokkos::View<U64*, Space::memory_space, Kokkos::MemoryUnmanaged>;
    Kokkos::deep_copy(Space(), Words(static_cast<U64*>(memory), bytes / sizeof(U64)), U64{0});
  }

  LaunchShape shape(const ScannerMetrics& metrics, Schedule schedule, int block,
                    int slots) override {
    const DeviceLimits device = limits();
    if (schedule == Schedule::kScanline) {
      // On a host, a team is one thread with one lane.
      LaunchShape shape = kOnHost ? scanline_shape(metrics, 1, 0, 1, device.shared_bytes)
                                  : scanline_shape(metrics, std::min<int>(warp_lanes(), kScanLanes),
                                                   block, INT32_MAX, scratch_limit(kScanWarps));
      shape.grid = kScanBlocksPerUnit * device.multiprocessors;
      return shape;
    }
    if (schedule == Schedule::kThread || schedule == Schedule::kWarp) {
      const int lanes = warp_lanes();
      const int warps =
          kOnHost ? 1 : std::clamp((block != 0 ? block : 128) / lanes, 1, 256 / lanes);
      LaunchShape shape = plain_shape(schedule, device, lanes, warps * lanes, 0);
      if (schedule == Schedule::kWarp) shape.shared_words = kCacheDepth * shape.block;
      return shape;
    }
    // With braces, GCC 12 zeroes Kokkos 4's members in place of constructing them.
    const TeamPolicy one(1, 1);
    const int largest = std::min<int>(
        schedule == Schedule::kCells ? one.team_size_max(CellsTeam(), Kokkos::ParallelForTag{})
        : bitwise_ ? one.team_size_max(TunedKernel<0, true>(), Kokkos::ParallelForTag{})
                   : one.team_size_max(TunedKernel<0, false>(), Kokkos::ParallelForTag{}),
        kMaxLanes);
    if (block > largest) {
      refuse_block(block, std::string("Kokkos's ") + Space::name() + " space takes", largest);
    }
    // A sub-group of 16 still gets groups of 32 events, as the tile needs no lanes in step.
    const int lanes = kOnHost ? 1 : std::max(warp_lanes(), 32);
    if (block == 0)
      block = std::min(usual_block(tile_lanes(lanes, device.shared_bytes), bitwise_), largest);
    return plain_shape(schedule, device, lanes, block, slots);
  }

  void launch(Schedule schedule, const LaunchShape& shape, const Arguments& a) override {
    const int lanes =
        schedule == Schedule::kWarp || schedule == Schedule::kScanline ? shape.tile.lanes : 1;
    const TeamPolicy policy =
        teams(shape.blocks(schedule, a.items), shape.block / lanes, lanes, shape.shared_words);
    const auto run = [&](const char* name, const auto& kernel) {
      Kokkos::parallel_for(name, policy, kernel);
    };
    if (schedule == Schedule::kThread) return run("stripmlem::thread", ThreadKernel{a});
    if (schedule == Schedule::kWarp) return run("stripmlem::warp", WarpKernel<kWarp>{a, lanes});
    if (schedule == Schedule::kScanline) {
      constexpr int kLanes = std::min<int>(kWarp, kScanLanes);
      const auto scan = [&]<ScanVariant Variant>() {
        run("stripmlem::scanline",
            ScanlineKernel<kLanes, Variant>{a, shape.scan, shape.shared_words});
      };
      return with_variant(shape.scan_variant(), scan);
    }
    if (schedule == Schedule::kCells)
      return run("stripmlem::cells", CellsTeam{a, shape.shared_words});
    if (bitwise_) return run("stripmlem::tuned", TunedKernel<0, true>{a, shape.tile});
    if (shape.tile.lanes == kGroup)
      return run("stripmlem::tuned", TunedKernel<kGroup, false>{a, shape.tile});
    run("stripmlem::tuned", TunedKernel<0, false>{a, shape.tile});
  }

  void fold(const Arguments& a) override {
    Kokkos::parallel_for("stripmlem::fold", Kokkos::RangePolicy<Space>(0, a.stride), FoldKernel{a});
  }

 private:
  bool bitwise_;
};

/// The kernel in Kokkos's SIMD types, which have the one instruction set that Kokkos was built for.
/// Without them it is that of `omp-simd`, and the placement says so.
LaneKernel cpu_kernel(const Settings& settings, Placement& placement) {
#ifdef SM_KOKKOS_LANES
  if (settings.isa.empty() || choose_isa(settings.isa) == SM_KOKKOS_ISA) {
    placement.isa += isa_name(SM_KOKKOS_ISA);
    if (settings.bitwise)
      return {SM_KOKKOS_LANES,
              [](const BatchTask& task) { SM_PROJECT_BATCH(VectorKernel<true>, task); }};
    return {SM_KOKKOS_LANES,
            [](const BatchTask& task) { SM_PROJECT_BATCH(VectorKernel<false>, task); }};
  }
#endif
  const Isa isa = choose_isa(settings.isa);
  placement.isa += describe_loops(isa) + ", omp-simd's loops";
  placement.has_own_kernel = false;
  return loop_kernel(isa, settings.bitwise);
}

/// The tuned schedule in its CPU shape: backends/cpu/tuned.h on the host execution space.
class CpuShape final : public LaneBackend {
 public:
  using Host = Kokkos::DefaultHostExecutionSpace;
  using LaneBackend::LaneBackend;

 protected:
  void run_workers(int workers, const std::function<void(int)>& work) override {
    Kokkos::parallel_for("stripmlem::tuned",
                         Kokkos::RangePolicy<Host>(0, workers, Kokkos::ChunkSize(1)), work);
    Host().fence();
  }
};

BackendInfo describe(Schedule schedule) {
  BackendInfo info = describe_schedule("Kokkos", schedule);
  info.has_isa = schedule == Schedule::kTuned;
  info.one_device = true;
  info.devices = list_devices;
  info.run_fmas = probe;
  info.create = [=](const Scanner& scanner, EventSpan events,
                    const Settings& settings) -> std::unique_ptr<Backend> {
    start(settings);
    if (runs_as_tuned(schedule, settings) && kOnHost && !is_forced(settings, "gpu-shape")) {
      Placement placement{std::min(settings.threads, CpuShape::Host().concurrency()),
                          CpuShape::Host::name() + std::string(" ")};
      const LaneKernel kernel = cpu_kernel(settings, placement);
      return std::make_unique<CpuShape>(scanner, events, settings, kernel, placement);
    }
    return make_device_backend(std::make_unique<KokkosDevice>(settings.bitwise), schedule, scanner,
                               events, settings);
  };
  return info;
}

}  // namespace
}  // namespace kokkos

std::vector<BackendInfo> kokkos_backends() { return for_each_schedule(kokkos::describe); }

}  // namespace stripmlem
