// cpu/tuned.h on Highway's SIMD types. Highway compiles this file once per instruction set.
#include "backends/cpu/tuned_backend.hpp"
#include "common/errors/error.hpp"
#include "common/platform/highway_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "backends/cpu/tuned_highway.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
HWY_BEFORE_NAMESPACE();
namespace stripmlem::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

template <bool Bitwise>
struct HighwayKernel {
  static constexpr bool kBitwise = Bitwise;
  // clang-format off
#include "backends/cpu/vectors/highway_dialect.h"
#include "common/kernel/series.h"
#include "backends/cpu/tuned.h"
  // clang-format on
};

template <bool Bitwise>
void project(const BatchTask& task) {
  SM_PROJECT_BATCH(HighwayKernel<Bitwise>, task);
}

LaneKernel make_kernel(bool bitwise) {
  return {HighwayKernel<false>::kLanes, bitwise ? project<true> : project<false>};
}

}  // namespace stripmlem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

#if HWY_ONCE
namespace stripmlem {

LaneKernel highway_kernel(Isa isa, bool bitwise) {
  LaneKernel (*make)(bool) = nullptr;
  SM_CHOOSE_TARGET(make, isa, make_kernel);
  if (make == nullptr) {
    throw Unavailable("it has no code for '" + isa_name(isa) + "' in this build; use omp-simd");
  }
  return make(bitwise);
}

}  // namespace stripmlem
#endif
