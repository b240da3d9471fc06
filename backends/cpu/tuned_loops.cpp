// cpu/tuned.h in `omp simd` loops.
#include "backends/cpu/tuned_backend.hpp"
#include "backends/cpu/vectors/lane_array.hpp"

namespace stripmlem {
namespace {

template <bool Bitwise, class Traits>
struct LoopKernel {
  static constexpr bool kBitwise = Bitwise;
  // clang-format off
#include "backends/cpu/vectors/loop_dialect.h"
#include "common/kernel/series.h"
#include "backends/cpu/tuned.h"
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
