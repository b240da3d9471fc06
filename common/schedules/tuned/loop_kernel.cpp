// lanes.h in `omp simd` loops.
#include "common/schedules/arithmetic/lane_array.hpp"
#include "common/schedules/tuned/lane_backend.hpp"

namespace stripmlem {
namespace {

template <bool Bitwise, class Traits>
struct LoopKernel {
  static constexpr bool kBitwise = Bitwise;
  // clang-format off
#include "common/schedules/arithmetic/loop_dialect.h"
#include "common/schedules/tuned/series.h"
#include "common/schedules/tuned/lanes.h"
  // clang-format on
};

template <bool Bitwise>
void project(Isa isa, const BatchTask& task) {
  with_isa(isa, [&](auto traits) {
    using Kernel = LoopKernel<Bitwise, decltype(traits)>;
    SM_PROJECT_BATCH(Kernel, task);
  });
}

}  // namespace

LaneKernel loop_kernel(Isa isa, bool bitwise) {
  int lanes = 0;
  with_isa(isa, [&](auto traits) { lanes = decltype(traits)::kLanes; });
  const auto run = bitwise ? project<true> : project<false>;
  return {lanes, [=](const BatchTask& task) { run(isa, task); }};
}

}  // namespace stripmlem
