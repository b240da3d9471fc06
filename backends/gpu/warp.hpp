// warp.h in the scalar dialect, for C++ and CUDA. See common/kernel/README.md.
#pragma once

#include "common/kernel/scalar.hpp"

namespace stripmlem {

template <bool Bitwise = false, bool OnGpu = true>
struct WarpSteps {
  static constexpr bool kBitwise = Bitwise, kFused = true, kNativeExp = true, kOnGpu = OnGpu;
  // clang-format off
#include "common/kernel/scalar_dialect.h"
#include "backends/gpu/warp.h"
  // clang-format on
};

}  // namespace stripmlem
