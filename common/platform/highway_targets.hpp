// The instruction sets that Highway compiles for. Include this before any header of Highway.
#pragma once

#include "common/platform/isa.hpp"

// We use neither, and virtual CPUs may lack them.
#define HWY_DISABLE_PCLMUL_AES

// SVE's vectors have no size, so they cannot be members of the kernel's structs; NEON serves there.
#define HWY_COMPILE_ALL_ATTAINABLE
#define HWY_DISABLED_TARGETS \
  (~(HWY_AVX3 | HWY_AVX2 | HWY_SSE4 | HWY_NEON | HWY_EMU128 | HWY_SCALAR))

/// Sets `pointer` to `function` as compiled for `isa`, if it is. Use it in the namespace
/// `stripmlem`.
#define SM_CHOOSE_TARGET(pointer, isa, function)                    \
  if ((isa) == Isa::kAvx512) (pointer) = HWY_CHOOSE_AVX3(function); \
  if ((isa) == Isa::kAvx2) (pointer) = HWY_CHOOSE_AVX2(function);   \
  if ((isa) == Isa::kSse4) (pointer) = HWY_CHOOSE_SSE4(function);   \
  if ((isa) == Isa::kNeon) (pointer) = HWY_CHOOSE_NEON(function)
