// The vector dialect on Kokkos's SIMD types, for a CPU. See common/kernel/README.md.
// SM_KOKKOS_LANES is defined if this Kokkos has them, which takes an architecture when it is built.
#pragma once

#include <Kokkos_Core.hpp>

#if KOKKOS_VERSION >= 40600 && !defined(KOKKOS_ENABLE_CUDA) && !defined(KOKKOS_ENABLE_HIP) && \
    !defined(KOKKOS_ENABLE_SYCL)
#if defined(KOKKOS_ARCH_AVX512XEON)
#define SM_KOKKOS_LANES 16
#define SM_KOKKOS_ISA Isa::kAvx512
#elif defined(KOKKOS_ARCH_AVX2)
#define SM_KOKKOS_LANES 8
#define SM_KOKKOS_ISA Isa::kAvx2
#elif defined(KOKKOS_ARCH_ARM_NEON) && !defined(KOKKOS_ARCH_ARM_SVE)
#define SM_KOKKOS_LANES 4
#define SM_KOKKOS_ISA Isa::kNeon
#endif
#endif

#ifdef SM_KOKKOS_LANES
#include <Kokkos_SIMD.hpp>

#include "backends/cpu/tuned_plan.hpp"
#include "backends/cpu/vectors/lane_array.hpp"

namespace stripmlem::kokkos {

template <bool Bitwise>
struct LoopDialect {
  static constexpr bool kBitwise = Bitwise;
  struct Traits {
    static constexpr int kLanes = SM_KOKKOS_LANES;
    static constexpr bool kHasFma = true;
  };
#include "backends/cpu/vectors/loop_dialect.h"
};

template <bool Bitwise>
struct VectorKernel {
  static constexpr bool kBitwise = Bitwise;
  static constexpr bool kNativeExp = false;
  static constexpr int kLanes = SM_KOKKOS_LANES;
  using Real = Kokkos::Experimental::simd<float, kLanes>;
  /// Kokkos's integer vectors have no `&`, and none of 32 unsigned bits. So integers are loops.
  using Loops = LoopDialect<Bitwise>;
  using Bits = typename Loops::Bits;
  using Wide = typename Loops::Wide;
  using Array = typename Loops::Real;

  template <class To, class From>
  SM_FN To as(const From& x) {
    return Loops::template same_bits<To>(x);
  }

  SM_FN Real splat(float x) { return Real(x); }
  SM_FN Real load(const float* p) { return as<Real>(Loops::load(p)); }
  SM_FN Real lane_numbers() { return as<Real>(Loops::lane_numbers()); }
  SM_FN Real fmadd(Real a, Real b, Real c) { return Kokkos::fma(a, b, c); }
  SM_FN Real fnmadd(Real a, Real b, Real c) { return Kokkos::fma(-a, b, c); }
  SM_FN Real fmsub(Real a, Real b, Real c) { return Kokkos::fma(a, b, -c); }
  SM_FN Real keep_if_ge(Real a, Real b, Real value) {
    return Kokkos::Experimental::condition(a >= b, value, Real(0.0f));
  }
  SM_FN Real rsqrt_fast(Real x) { return Real(1.0f) / Kokkos::sqrt(x); }
  SM_FN Real exp2_native(Real x) { return exp2_polynomial(x); }
  SM_FN float sum_lanes(Real x) { return Loops::sum_lanes(as<Array>(x)); }

  SM_FN Bits splat_bits(unsigned int x) { return Loops::splat_bits(x); }
  SM_FN Bits as_bits(Real x) { return as<Bits>(x); }
  SM_FN Real as_real(const Bits& x) { return as<Real>(x); }
  SM_FN Bits shift_left(const Bits& x, int count) { return Loops::shift_left(x, count); }
  SM_FN Bits shift_right(const Bits& x, int count) { return Loops::shift_right(x, count); }
  SM_FN Real bits_to_real(const Bits& x) { return as<Real>(Loops::bits_to_real(x)); }
  SM_FN Bits round_to_bits(Real x) { return Loops::round_to_bits(as<Array>(x)); }
  SM_FN Wide zero_wide() { return Loops::zero_wide(); }
  SM_FN Wide add_wide(const Wide& sum, const Bits& x) { return Loops::add_wide(sum, x); }
  SM_FN U64 sum_wide(const Wide& x) { return Loops::sum_wide(x); }

  // clang-format off
#include "common/kernel/elementary.h"
#include "common/kernel/pixel.h"
#include "common/kernel/span.h"
#include "common/kernel/series.h"
#include "backends/cpu/tuned.h"
  // clang-format on
};

}  // namespace stripmlem::kokkos
#endif
