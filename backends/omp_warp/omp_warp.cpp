// `omp-warp`: the paper's warp schedule of common/schedules/paper/cpu_warp.h with `#pragma omp
// simd` loops in place of vector types.
#include "common/schedules/arithmetic/lane_array.hpp"
#include "common/schedules/paper/cpu_warp_backend.hpp"

namespace stripmlem {
namespace {

template <class Traits>
struct LoopWarp {
  static constexpr bool kBitwise = false;
  // clang-format off
#include "common/schedules/arithmetic/loop_dialect.h"
#include "common/schedules/paper/cpu_warp.h"
  // clang-format on
};

std::unique_ptr<Backend> create(const Scanner& scanner, EventSpan events,
                                const Settings& settings) {
  const Isa isa = choose_isa(settings.isa);
  WarpKernel kernel = {.isa = isa_name(isa)};
  with_isa(isa, [&](auto traits) { kernel.lanes = decltype(traits)::kLanes; });
  kernel.project = [isa](const WarpTask& task) {
    with_isa(isa, [&](auto traits) { LoopWarp<decltype(traits)>::project_events(task); });
  };
  return std::make_unique<CpuWarpBackend>(scanner, events, settings, kernel);
}

}  // namespace

std::vector<BackendInfo> omp_warp_backends() {
  return {{.name = "omp-warp",
           .summary = "the paper's warp schedule: the lanes of `omp simd` loops share one event",
           .has_isa = true,
           .devices = host_devices,
           .create = create,
           .api = "OpenMP",
           .schedule = "warp"}};
}

}  // namespace stripmlem
