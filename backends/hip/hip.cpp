// The HIP back ends are the CUDA ones, with another API beneath them.
#include "backends/hip/api.hpp"
// The order matters.
#include "backends/cuda/kernels.cuh"

namespace stripmlem::hip {

[[maybe_unused]] constexpr WarpVariant kWarpVariants[] = {warp_variant<true, false, true>("")};

}  // namespace stripmlem::hip

#ifndef __HIP_DEVICE_COMPILE__
#include "backends/cuda/gpu.cuh"

namespace stripmlem {

std::vector<BackendInfo> hip_backends() { return hip::backends(); }

}  // namespace stripmlem
#endif
