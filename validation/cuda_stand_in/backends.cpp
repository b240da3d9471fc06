// The CUDA back ends, kernels and host code alike, compiled for the CPU against the stand-in.
#include "backends/cuda/cuda.cu"  // NOLINT(bugprone-suspicious-include)
