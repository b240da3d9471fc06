// tuned.h in the scalar dialect, for C++ and CUDA. See common/kernel/README.md.
#pragma once

#include "common/kernel/scalar.hpp"

namespace stripmlem {

template <bool Bitwise = false, bool OnGpu = true>
struct TunedSteps {
  static constexpr bool kBitwise = Bitwise, kFused = true, kNativeExp = true, kOnGpu = OnGpu;
  // clang-format off
#include "common/kernel/scalar_dialect.h"
#include "common/kernel/series.h"
#include "backends/gpu/tuned.h"
  // clang-format on
};

}  // namespace stripmlem
