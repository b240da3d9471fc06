// warp.h in `omp simd` loops, for `omp-warp`.
#include "backends/cpu/vectors/lane_array.hpp"
#include "backends/cpu/warp_backend.hpp"

namespace stripmlem {
namespace {

template <class Traits>
struct LoopWarp {
  static constexpr bool kBitwise = false;
  // clang-format off
#include "backends/cpu/vectors/loop_dialect.h"
#include "backends/cpu/warp.h"
  // clang-format on
};

}  // namespace

WarpKernel loop_warp_kernel(Isa isa) {
  WarpKernel kernel = {.isa = isa_name(isa)};
  with_isa(isa, [&](auto traits) { kernel.lanes = decltype(traits)::kLanes; });
  kernel.project = [isa](const WarpTask& task) {
    with_isa(isa, [&](auto traits) { LoopWarp<decltype(traits)>::project_events(task); });
  };
  return kernel;
}

}  // namespace stripmlem
