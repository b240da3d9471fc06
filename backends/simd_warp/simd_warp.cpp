// `simd-warp`: the paper's warp schedule of common/schedules/paper/cpu_warp.h on Highway's SIMD
// types. Highway compiles this file once per instruction set.
#include "backends/simd_warp/scalar.hpp"
#include "common/platform/highway_targets.hpp"
#include "common/schedules/tuned/lane_backend.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "backends/simd_warp/simd_warp.cpp"
#include <hwy/foreach_target.h>

#include "common/schedules/tuned/highway.hpp"

#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
HWY_BEFORE_NAMESPACE();
namespace stripmlem::HWY_NAMESPACE {

struct HighwayWarp : HighwayKernel<false> {
#include "common/schedules/paper/cpu_warp.h"
};

void project_warp(const WarpTask& task) { HighwayWarp::project_events(task); }

WarpKernel make_warp_kernel(Isa isa) { return {HighwayWarp::kLanes, project_warp, isa_name(isa)}; }

}  // namespace stripmlem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

#if HWY_ONCE
namespace stripmlem {
namespace {

std::unique_ptr<Backend> create(const Scanner& scanner, EventSpan events, Settings settings) {
  if (settings.isa == kScalarIsa) {
    settings.isa.clear();
    return std::make_unique<CpuWarpBackend>(scanner, events, settings, scalar_warp_kernel());
  }
  const Isa isa = choose_isa(settings.isa);
  WarpKernel (*make)(Isa) = nullptr;
  SM_CHOOSE_TARGET(make, isa, make_warp_kernel);
  if (make == nullptr)
    throw Unavailable("it has no code for '" + isa_name(isa) + "' in this build; use omp-warp");
  return std::make_unique<CpuWarpBackend>(scanner, events, settings, make(isa));
}

}  // namespace

std::vector<BackendInfo> simd_warp_backends() {
  return {
      {.name = "simd-warp",
       .summary = "the paper's warp schedule: the lanes of Highway's SIMD types share one event",
       .has_isa = true,
       .devices = highway_devices,
       .create = create,
       .has_scalar = true,
       .api = "Highway",
       .schedule = "warp"}};
}

}  // namespace stripmlem
#endif
