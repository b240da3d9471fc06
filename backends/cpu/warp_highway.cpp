// warp.h on Highway's SIMD types, for `simd-warp`. Highway compiles this file once per instruction
// set.
#include <cmath>

#include "backends/cpu/warp_backend.hpp"
#include "common/platform/highway_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "backends/cpu/warp_highway.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
HWY_BEFORE_NAMESPACE();
namespace stripmlem::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

struct HighwayWarp {
  static constexpr bool kBitwise = false;
  // clang-format off
#include "backends/cpu/vectors/highway_dialect.h"
#include "backends/cpu/warp.h"
  // clang-format on
};

void project_warp(const WarpTask& task) { HighwayWarp::project_events(task); }

WarpKernel make_warp_kernel(Isa isa) { return {HighwayWarp::kLanes, project_warp, isa_name(isa)}; }

}  // namespace stripmlem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

#if HWY_ONCE
namespace stripmlem {

WarpKernel highway_warp_kernel(Isa isa) {
  WarpKernel (*make)(Isa) = nullptr;
  SM_CHOOSE_TARGET(make, isa, make_warp_kernel);
  if (make == nullptr)
    throw Unavailable("it has no code for '" + isa_name(isa) + "' in this build; use omp-warp");
  return make(isa);
}

}  // namespace stripmlem
#endif
