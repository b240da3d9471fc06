// The CUDA back ends. The tests also compile this file as plain C++, against the stand-in runtime
// in validation/cuda_stand_in.
#include "backends/cuda/api.cuh"
// The order matters.
#include "backends/cuda/kernels.cuh"

namespace stripmlem::cuda {

/// The paper's, and then one without each of its three techniques.
[[maybe_unused]] constexpr WarpVariant kWarpVariants[] = {
    warp_variant<true, true, true>(""), warp_variant<false, true, true>("shuffle"),
    warp_variant<true, false, true>("texture"), warp_variant<true, true, false>("cache")};

}  // namespace stripmlem::cuda

#ifndef __CUDA_ARCH__
#include "backends/cuda/texture.cuh"
// The order matters.
#include "backends/cuda/gpu.cuh"

namespace stripmlem {

std::vector<BackendInfo> cuda_backends() { return cuda::backends(); }

}  // namespace stripmlem
#endif
