// lanes.h with one lane, which shows what the schedule gains without SIMD. As `omp`, it is
// compiled without vectorisation.
#define SM_NO_VECTORS
#include "common/schedules/arithmetic/scalar.hpp"
#include "common/schedules/tuned/lane_backend.hpp"

namespace stripmlem {
namespace {

template <bool Fused>
struct ScalarLanes {
  static constexpr bool kFused = Fused;
  // clang-format off
#include "common/schedules/arithmetic/width1_dialect.h"
#include "common/schedules/tuned/series.h"
#include "common/schedules/tuned/lanes.h"
  // clang-format on
};

}  // namespace

LaneKernel scalar_kernel() {
  return {1, [](const BatchTask& task) {
            with_isa(supported_isas().front(), [&](auto traits) {
              SM_PROJECT_BATCH(ScalarLanes<decltype(traits)::kHasFma>, task);
            });
          }};
}

}  // namespace stripmlem
