// The scalar dialect as CUDA, HIP, SYCL and Kokkos use it. The steps of a schedule need its names
// unqualified, so each of warp.hpp, scanline.hpp, tuned.hpp and cells.hpp has a struct like this.
#pragma once

#include "common/kernel/scalar.hpp"

namespace stripmlem {

template <bool Bitwise = false, bool OnGpu = true>
struct DeviceKernel {
  static constexpr bool kBitwise = Bitwise, kFused = true, kNativeExp = true, kOnGpu = OnGpu;
  // clang-format off
#include "common/kernel/scalar_dialect.h"
#include "backends/gpu/probe.h"
  // clang-format on
};

}  // namespace stripmlem
