// The HIP back ends against the stand-in.
#define SM_HIP_ARCHITECTURES "gfx90a,gfx1030"
#include "backends/hip/hip.cpp"  // NOLINT(bugprone-suspicious-include)
