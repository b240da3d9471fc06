// The CUDA back ends, kernels and host code alike, compiled for the CPU against the stand-in.
#include "backends/cuda/cuda.cu"  // NOLINT(bugprone-suspicious-include)

cudaError_t cudaLaunchKernel(const void* kernel, dim3 grid, dim3 block, void** arguments,
                             std::size_t shared, std::nullptr_t /*stream*/) {
  using stripmlem::KernelArguments;
  const KernelArguments copy = *static_cast<KernelArguments*>(arguments[0]);
  const auto function = reinterpret_cast<void (*)(KernelArguments)>(const_cast<void*>(kernel));
  return stand_in::launch([&] { function(copy); }, grid, block, shared);
}
