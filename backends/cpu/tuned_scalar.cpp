// cpu/tuned.h with one lane, which shows what the schedule gains without SIMD. As `omp`, it is
// compiled without vectorisation.
#define SM_NO_VECTORS
#include "backends/cpu/tuned_backend.hpp"
#include "common/kernel/scalar.hpp"

namespace stripmlem {
namespace {

template <bool Fused>
struct ScalarLanes {
  static constexpr bool kFused = Fused;
  // clang-format off
#include "backends/cpu/vectors/width1_dialect.h"
#include "common/kernel/series.h"
#include "backends/cpu/tuned.h"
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
