// The host side of the Kokkos back ends.
#include <algorithm>
#include <string>

#include "backends/kokkos/session.hpp"
#include "backends/kokkos/thread.hpp"
#include "backends/kokkos/tuned.hpp"
#include "backends/kokkos/warp.hpp"
#include "common/error.hpp"
#include "common/schedule/direct/calibration.hpp"
#include "common/schedule/direct/device_plan.hpp"
#include "common/schedule/direct/lane_backend.hpp"
#include "common/schedule/exchange.hpp"

namespace stripmlem {
namespace kokkos {
namespace {

template <class T>
using HostView = Kokkos::View<T*, Kokkos::HostSpace, Kokkos::MemoryUnmanaged>;

template <class T>
DeviceView<T> allocate(std::size_t count) {
  return DeviceView<T>(Kokkos::view_alloc(Kokkos::WithoutInitializing, std::string("stripmlem")),
                       count);
}

template <class T>
void upload(const DeviceView<T>& to, const T* from, std::size_t count) {
  Kokkos::deep_copy(Kokkos::subview(to, std::make_pair(std::size_t{0}, count)),
                    HostView<const T>(from, count));
}

struct ChunkBuffers {
  DeviceView<float> events;
  DeviceView<Hull> hulls;
};

ChunkBuffers allocate_chunk(const Chunk& chunk) {
  return {allocate<float>(chunk.bytes.size() / sizeof(float)), allocate<Hull>(chunk.hulls.size())};
}

void upload_chunk(const ChunkBuffers& buffers, const Chunk& chunk) {
  upload(buffers.events, reinterpret_cast<const float*>(chunk.bytes.data()),
         chunk.bytes.size() / sizeof(float));
  upload(buffers.hulls, chunk.hulls.data(), chunk.hulls.size());
}

/// Kokkos tells only the resident threads, of which a multiprocessor holds up to 2048.
int multiprocessors() { return std::max(Space().concurrency() / 2048, 1); }

TileShape choose_team(const Settings& settings) {
  // With braces, GCC 12 zeroes Kokkos 4's views in place of constructing them, and they crash.
  const int most = TeamPolicy(1, 1).team_size_max(TunedKernel<false>(), Kokkos::ParallelForTag{});
  const int largest = std::min(most, kMaxLanes);
  if (settings.block_size > largest) {
    throw InputError("--block-size is " + std::to_string(settings.block_size) + "; Kokkos's " +
                     Space::name() + " space takes up to " + std::to_string(largest));
  }
  // Half of the 64 KB of an AMD compute unit, so that it holds two teams.
  const int lanes = warp_lanes();
  const int scratch = std::min<int>(TeamPolicy::scratch_size_max(0), (lanes == 64 ? 30 : 48) << 10);
  return choose_tile(lanes, std::min(tuned_threads(lanes, settings), largest), scratch - 32);
}

struct ProbeKernel {
  int steps;
  float seed;
  float* sink;

  KOKKOS_FUNCTION void operator()(int /*thread*/) const {
    if (DeviceKernel<>::run_fmas(steps, seed) < 0) *sink = 1;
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

class GpuShape final : public Backend {
 public:
  GpuShape(const Scanner& scanner, EventSpan events, const Settings& settings, Schedule schedule)
      : schedule_(schedule),
        tile_(schedule == Schedule::kTuned ? choose_team(settings) : TileShape{}),
        model_(scanner, events.size(), settings.bitwise ? Arithmetic::kBitwise : Arithmetic::kGpu),
        exchange_(model_, device_copies(model_), settings.threads),
        rho_(allocate<float>(exchange_.input_size())),
        totals_(allocate<U64>(exchange_.totals().size())),
        // Kokkos has no portable way to ask for free memory, so only --device-memory limits it.
        plan_(scanner, model_, events, tile_.lanes, settings,
              {UINT64_MAX, UINT64_MAX, multiprocessors()}),
        buffers_(plan_.place(allocate_chunk, upload_chunk)) {}

  Update iterate(const Image& rho) override {
    upload(rho_, exchange_.encode(rho).data(), exchange_.input_size());
    Kokkos::deep_copy(totals_, U64{0});
    plan_.for_each_chunk(buffers_, upload_chunk, [this](const ChunkBuffers& buffers, int items) {
      launch(buffers, items);
    });
    // A deep_copy waits for the kernels before it.
    Kokkos::deep_copy(HostView<U64>(exchange_.totals().data(), totals_.size()), totals_);
    return exchange_.decode();
  }

  Placement placement() const override {
    return {kOnHost ? Space().concurrency() : 0, Space::name()};
  }

 private:
  void launch(const ChunkBuffers& buffers, int items) const {
    const Arguments a{static_cast<const Model&>(model_),
                      items,
                      buffers.events,
                      buffers.hulls,
                      rho_,
                      totals_,
                      exchange_.copies(),
                      static_cast<int>(exchange_.stride())};
    if (schedule_ == Schedule::kThread) {
      ThreadKernel{a}.launch();
    } else if (schedule_ == Schedule::kWarp) {
      WarpKernel{a, warp_lanes()}.launch();
    } else if (model_.arithmetic == Arithmetic::kBitwise) {
      TunedKernel<true>{a, tile_}.launch();
    } else {
      TunedKernel<false>{a, tile_}.launch();
    }
  }

  Schedule schedule_;
  TileShape tile_;
  FastModel model_;
  Exchange exchange_;
  DeviceView<float> rho_;
  DeviceView<U64> totals_;
  DevicePlan plan_;
  std::vector<ChunkBuffers> buffers_;
};

/// The tuned schedule in its CPU shape: common/kernel/lanes.h on the host execution space. Kokkos's
/// own vector level is a hint to the compiler there, as the loops of loop_kernel() are.
class CpuShape final : public LaneBackend {
  using Host = Kokkos::DefaultHostExecutionSpace;

 public:
  CpuShape(const Scanner& scanner, EventSpan events, const Settings& settings, Isa isa)
      : LaneBackend(scanner, events, settings, loop_kernel(isa, settings.bitwise),
                    {std::min(settings.threads, Host().concurrency()),
                     std::string(Host::name()) + " " + describe_loops(isa)}) {}

 protected:
  void run_workers(int workers, const std::function<void(int)>& work) override {
    Kokkos::parallel_for("stripmlem::tuned",
                         Kokkos::RangePolicy<Host>(0, workers, Kokkos::ChunkSize(1)), work);
    Host().fence();
  }
};

BackendInfo describe(Schedule schedule) {
  BackendInfo info = describe_schedule("kokkos", schedule);
  info.has_isa = schedule == Schedule::kTuned;
  info.one_device = true;
  info.devices = list_devices;
  info.run_fmas = probe;
  info.create = [=](const Scanner& scanner, EventSpan events,
                    const Settings& settings) -> std::unique_ptr<Backend> {
    start(settings);
    if (schedule == Schedule::kTuned && kOnHost && !is_forced(settings, "gpu-shape")) {
      return std::make_unique<CpuShape>(scanner, events, settings, choose_isa(settings.isa));
    }
    return std::make_unique<GpuShape>(scanner, events, settings, schedule);
  };
  return info;
}

}  // namespace
}  // namespace kokkos

std::vector<BackendInfo> kokkos_backends() {
  return {kokkos::describe(Schedule::kThread), kokkos::describe(Schedule::kWarp),
          kokkos::describe(Schedule::kTuned)};
}

}  // namespace stripmlem
