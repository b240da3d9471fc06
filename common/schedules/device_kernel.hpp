// What the CUDA, HIP, SYCL and Kokkos kernels use. The cells schedule has its own.
#pragma once

#include "common/schedules/arithmetic/scalar.hpp"

namespace stripmlem {

template <bool Bitwise = false, bool OnGpu = true>
struct DeviceKernel {
  static constexpr bool kBitwise = Bitwise, kFused = true, kNativeExp = true, kOnGpu = OnGpu;
  // clang-format off
#include "common/schedules/arithmetic/scalar_dialect.h"
#include "common/schedules/paper/warp.h"
#include "common/schedules/tuned/series.h"
#include "common/schedules/tuned/tile.h"
#include "common/schedules/device/probe.h"
  // clang-format on
};

}  // namespace stripmlem
