#pragma once

#include "common/schedules/paper/cpu_warp_backend.hpp"

namespace stripmlem {

/// The kernel of `simd-warp` without SIMD.
WarpKernel scalar_warp_kernel();

}  // namespace stripmlem
