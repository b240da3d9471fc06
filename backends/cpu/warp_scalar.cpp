// warp.h with one lane, for `--isa scalar`. As `omp`, this is compiled without vectorisation.
#define SM_NO_VECTORS
#include "backends/cpu/warp_backend.hpp"

#include "common/kernel/scalar.hpp"

namespace stripmlem {
namespace {

template <bool Fused>
struct ScalarWarp {
  static constexpr bool kFused = Fused;
  // clang-format off
#include "backends/cpu/vectors/width1_dialect.h"
#include "backends/cpu/warp.h"
  // clang-format on
};

}  // namespace

WarpKernel scalar_warp_kernel() {
  const Isa isa = supported_isas().front();
  const auto project = [isa](const WarpTask& task) {
    with_isa(isa,
             [&](auto traits) { ScalarWarp<decltype(traits)::kHasFma>::project_events(task); });
  };
  return {1, project, isa_name(isa) + " scalar"};
}

}  // namespace stripmlem
