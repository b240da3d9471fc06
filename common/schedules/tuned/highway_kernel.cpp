// tuned/lanes.h on Highway's SIMD types. Highway compiles this file once per instruction set.
#include "common/errors/error.hpp"
#include "common/platform/highway_targets.hpp"
#include "common/platform/machine.hpp"
#include "common/schedules/tuned/lane_backend.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/schedules/tuned/highway_kernel.cpp"
#include <hwy/foreach_target.h>

#include "common/schedules/tuned/highway.hpp"

#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
HWY_BEFORE_NAMESPACE();
namespace stripmlem::HWY_NAMESPACE {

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

std::vector<Device> highway_devices() {
  highway_kernel(supported_isas().front(), false);
  return host_devices();
}

}  // namespace stripmlem
#endif
