// scalar_dialect.h as a struct, with what it needs.
#pragma once

#include <cmath>

#include "common/kernel/types.h"

#ifdef __SYCL_DEVICE_ONLY__
#include <sycl/sycl.hpp>
#endif

namespace stripmlem {

template <bool Bitwise, bool Fused, bool NativeExp>
struct ScalarKernel {
  static constexpr bool kBitwise = Bitwise, kFused = Fused, kNativeExp = NativeExp, kOnGpu = false;
#include "common/kernel/scalar_dialect.h"
};

}  // namespace stripmlem
