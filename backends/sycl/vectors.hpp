// The vector dialect on sycl::vec, for a CPU. See common/kernel/README.md.
#pragma once

#include "backends/sycl/arguments.hpp"

namespace stripmlem::on_sycl {

template <bool Bitwise, int Lanes>
struct VectorKernel {
  static constexpr bool kBitwise = Bitwise;
  static constexpr bool kNativeExp = false;
  static constexpr int kLanes = Lanes;
  using Real = sycl::vec<float, Lanes>;
  using Bits = sycl::vec<std::uint32_t, Lanes>;
  using Ints = sycl::vec<std::int32_t, Lanes>;
  using Wide = sycl::vec<std::uint64_t, Lanes / 2>;

  SM_FN float fabsf(float x) { return sycl::fabs(x); }
  SM_FN float sqrtf(float x) { return sycl::sqrt(x); }

  SM_FN Real splat(float x) { return Real(x); }
  SM_FN Bits splat_bits(unsigned int x) { return Bits(x); }
  SM_FN Real load(const float* p) { return *reinterpret_cast<const Real*>(p); }
  SM_FN Real fmadd(Real a, Real b, Real c) { return sycl::fma(a, b, c); }
  SM_FN Real fnmadd(Real a, Real b, Real c) { return sycl::fma(-a, b, c); }
  SM_FN Real fmsub(Real a, Real b, Real c) { return sycl::fma(a, b, -c); }
  SM_FN Bits as_bits(Real x) { return x.template as<Bits>(); }
  SM_FN Real as_real(Bits x) { return x.template as<Real>(); }
  SM_FN Real keep_if_ge(Real a, Real b, Real value) {
    return as_real(as_bits(value) & (a >= b).template as<Bits>());
  }
  SM_FN Bits shift_left(Bits x, int count) { return x << Bits(count); }
  SM_FN Bits shift_right(Bits x, int count) { return x >> Bits(count); }
  SM_FN Real bits_to_real(Bits x) { return x.template as<Ints>().template convert<float>(); }
  SM_FN Bits round_to_bits(Real x) {
    return x.template convert<std::int32_t, sycl::rounding_mode::rte>().template as<Bits>();
  }
  SM_FN Real exp2_native(Real x) { return sycl::exp2(x); }
  // A CPU's rsqrt() is a root and a division, which take longer than these few multiplications.
  SM_FN Real rsqrt_fast(Real x) { return rsqrt_newton(x); }

  SM_FN Real lane_numbers() {
    Real numbers;
    SM_UNROLL_ALL
    for (int i = 0; i < Lanes; ++i) numbers[i] = static_cast<float>(i);
    return numbers;
  }

  template <class T, int Size>
  SM_FN T sum_of(sycl::vec<T, Size> x) {
    if constexpr (Size == 2) {
      return x[0] + x[1];
    } else {
      using Half = sycl::vec<T, Size / 2>;
      return sum_of(Half(x.lo()) + Half(x.hi()));
    }
  }
  SM_FN float sum_lanes(Real x) { return sum_of(x); }

  // Each 64-bit lane sums two 32-bit ones, so that widening needs no shuffle.
  SM_FN Wide zero_wide() { return Wide(0); }
  SM_FN Wide add_wide(Wide sum, Bits x) {
    const Wide both = x.template as<Wide>();
    return sum + (both & Wide(0xFFFFFFFFU)) + (both >> Wide(32));
  }
  SM_FN U64 sum_wide(Wide x) { return sum_of(x); }

  SM_FN void add_total(U64* total, U64 term, bool shared) {
    if (!shared) {
      *total += term;
    } else if (term != 0) {
      Atomics::add(total, term);
    }
  }

  // clang-format off
#include "common/kernel/elementary.h"
#include "common/kernel/pixel.h"
#include "common/kernel/series.h"
#include "common/kernel/span.h"
#include "backends/cpu/tuned.h"
  // clang-format on
};

}  // namespace stripmlem::on_sycl
