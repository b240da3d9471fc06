// The CUDA back ends. The tests also compile this file as plain C++, against the stand-in runtime
// in validation/cuda_stand_in.
#include "backends/cuda/api.cuh"
// The order matters.
#include "backends/cuda/kernels.cuh"

#ifndef __CUDA_ARCH__
#include "backends/cuda/gpu.cuh"

namespace stripmlem {

std::vector<BackendInfo> cuda_backends() { return cuda::backends(); }

}  // namespace stripmlem
#endif
