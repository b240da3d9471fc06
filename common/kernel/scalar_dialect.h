// The dialect of plain floats, for C++ and CUDA, with the arithmetic that all schedules share. It
// is included inside a struct that has the constants kBitwise, kFused (fma is an instruction),
// kNativeExp (so is 2^x) and kOnGpu. See README.md.

using Real = float;
using Bits = unsigned int;

#ifdef __SYCL_DEVICE_ONLY__
// SYCL does not promise the C library on a device. These hide its functions.
SM_FN float fmaf(float a, float b, float c) { return sycl::fma(a, b, c); }
SM_FN float fabsf(float x) { return sycl::fabs(x); }
SM_FN float fminf(float a, float b) { return sycl::fmin(a, b); }
SM_FN float fmaxf(float a, float b) { return sycl::fmax(a, b); }
SM_FN float rintf(float x) { return sycl::rint(x); }
SM_FN float sqrtf(float x) { return sycl::sqrt(x); }
// A CPU's native functions are too coarse, so there the precise ones stand in.
SM_FN float exp2f(float x) { return kOnGpu ? sycl::native::exp2(x) : sycl::exp2(x); }
SM_FN float log2f(float x) { return kOnGpu ? sycl::native::log2(x) : sycl::log2(x); }
#endif

SM_FN Real splat(float x) { return x; }
SM_FN Bits splat_bits(unsigned int x) { return x; }
SM_FN Real fmadd(Real a, Real b, Real c) { return kFused || kBitwise ? fmaf(a, b, c) : a * b + c; }
SM_FN Real fnmadd(Real a, Real b, Real c) { return fmadd(-a, b, c); }
SM_FN Real fmsub(Real a, Real b, Real c) { return fmadd(a, b, -c); }
SM_FN Real keep_if_ge(Real a, Real b, Real value) { return a >= b ? value : 0.0f; }
SM_FN Bits shift_left(Bits x, int count) { return x << count; }
SM_FN Bits shift_right(Bits x, int count) { return x >> count; }
SM_FN Real bits_to_real(Bits x) { return static_cast<float>(static_cast<int>(x)); }
SM_FN Bits round_to_bits(Real x) { return static_cast<int>(rintf(x)); }

SM_FN Bits as_bits(Real x) {
  Bits bits;
  __builtin_memcpy(&bits, &x, sizeof bits);
  return bits;
}

SM_FN Real as_real(Bits bits) {
  Real x;
  __builtin_memcpy(&x, &bits, sizeof x);
  return x;
}

#ifdef __CUDA_ARCH__
// One instruction each, also in a Kokkos build, whose compiler flags are not ours to choose.
#define SM_INSTRUCTION(function, name)             \
  SM_FN Real function(Real x) {                    \
    asm(name ".approx.ftz.f32 %0, %0;" : "+f"(x)); \
    return x;                                      \
  }
SM_INSTRUCTION(rsqrt_fast, "rsqrt")
SM_INSTRUCTION(exp2_native, "ex2")
SM_INSTRUCTION(log2_native, "lg2")
#undef SM_INSTRUCTION

using Quad = float4;
SM_FN float read_const(const float* p) { return __ldg(p); }
SM_FN Quad read_quad(const float* p) { return __ldg(reinterpret_cast<const Quad*>(p)); }
SM_FN Quad shared_quad(const float* p) { return *reinterpret_cast<const Quad*>(p); }
#else
#ifdef __HIP_DEVICE_COMPILE__
SM_FN Real rsqrt_fast(Real x) { return rsqrtf(x); }
#elif defined(__SYCL_DEVICE_ONLY__)
SM_FN Real rsqrt_fast(Real x) { return kOnGpu ? sycl::native::rsqrt(x) : sycl::rsqrt(x); }
#else
SM_FN Real rsqrt_fast(Real x) { return 1.0f / sqrtf(x); }
#endif
SM_FN Real exp2_native(Real x) { return exp2f(x); }
SM_FN Real log2_native(Real x) { return log2f(x); }

struct Quad {
  float x, y, z, w;
};
SM_FN float read_const(const float* p) { return *p; }
SM_FN Quad read_quad(const float* p) {
  p = static_cast<const float*>(__builtin_assume_aligned(p, 16));
  return {p[0], p[1], p[2], p[3]};
}
SM_FN Quad shared_quad(const float* p) { return read_quad(p); }
#endif

// clang-format off
#include "common/kernel/elementary.h"
#include "common/kernel/pixel.h"
#include "common/kernel/span.h"
#include "common/kernel/event.h"
// clang-format on
