// What the CUDA, HIP, SYCL and Kokkos kernels use. The cells schedule has its own.
#pragma once

#include "common/kernel/scalar.hpp"

namespace stripmlem {

template <bool Bitwise = false, bool OnGpu = true>
struct DeviceKernel {
  static constexpr bool kBitwise = Bitwise, kFused = true, kNativeExp = true, kOnGpu = OnGpu;
  // clang-format off
#include "common/kernel/scalar_dialect.h"
#include "backends/gpu/warp.h"
#include "common/kernel/series.h"
#include "backends/gpu/tuned.h"
#include "backends/gpu/probe.h"
  // clang-format on
};

}  // namespace stripmlem
