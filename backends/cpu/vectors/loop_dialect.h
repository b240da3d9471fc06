// The vector dialect without intrinsics: every operation is an `omp simd` loop over the lanes,
// which the compiler turns into one instruction. It is included inside a struct that has the
// constant kBitwise and the type Traits of common/platform/isa.hpp. See README.md.

static constexpr bool kNativeExp = false;
static constexpr int kLanes = Traits::kLanes;
using Real = LaneArray<float, kLanes>;
using Bits = LaneArray<unsigned int, kLanes>;
using Wide = LaneArray<U64, kLanes / 2>;

template <class To, class From>
SM_FN To same_bits(const From& from) {
  To to;
  std::memcpy(static_cast<void*>(&to), &from, sizeof to);
  return to;
}
SM_FN float fused(float a, float b, float c) {
  return Traits::kHasFma || kBitwise ? fmaf(a, b, c) : a * b + c;
}

SM_FN Real splat(float x) { SM_EACH_LANE(Real, x); }
SM_FN Bits splat_bits(unsigned int x) { SM_EACH_LANE(Bits, x); }
SM_FN Real load(const float* p) { SM_EACH_LANE(Real, p[i]); }
SM_FN Real load_unaligned(const float* p) { return load(p); }
SM_FN Real load_repeated_quad(const float* p) { SM_EACH_LANE(Real, p[i % 4]); }
SM_FN void store(const Real& x, float* p) {
  _Pragma("omp simd") for (int i = 0; i < kLanes; ++i) p[i] = x.v[i];
}
SM_FN Real minimum(const Real& a, const Real& b) { SM_EACH_LANE(Real, lesser(a.v[i], b.v[i])); }
SM_FN Real maximum(const Real& a, const Real& b) { SM_EACH_LANE(Real, greater(a.v[i], b.v[i])); }
SM_FN Real lane_numbers() { SM_EACH_LANE(Real, static_cast<float>(i)); }
SM_FN Real fmadd(const Real& a, const Real& b, const Real& c) {
  SM_EACH_LANE(Real, fused(a.v[i], b.v[i], c.v[i]));
}
SM_FN Real fnmadd(const Real& a, const Real& b, const Real& c) {
  SM_EACH_LANE(Real, fused(-a.v[i], b.v[i], c.v[i]));
}
SM_FN Real fmsub(const Real& a, const Real& b, const Real& c) {
  SM_EACH_LANE(Real, fused(a.v[i], b.v[i], -c.v[i]));
}
SM_FN float keep_lane(float a, float b, float value) { return a >= b ? value : 0.0f; }
SM_FN Real keep_if_ge(const Real& a, const Real& b, const Real& value) {
  SM_EACH_LANE(Real, keep_lane(a.v[i], b.v[i], value.v[i]));
}
SM_FN Bits as_bits(const Real& x) { SM_EACH_LANE(Bits, same_bits<unsigned int>(x.v[i])); }
SM_FN Real as_real(const Bits& x) { SM_EACH_LANE(Real, same_bits<float>(x.v[i])); }
SM_FN Bits shift_left(const Bits& x, int count) { SM_EACH_LANE(Bits, x.v[i] << count); }
SM_FN Bits shift_right(const Bits& x, int count) { SM_EACH_LANE(Bits, x.v[i] >> count); }
SM_FN Real bits_to_real(const Bits& x) {
  SM_EACH_LANE(Real, static_cast<float>(static_cast<int>(x.v[i])));
}
SM_FN Bits round_to_bits(const Real& x) { SM_EACH_LANE(Bits, static_cast<int>(rintf(x.v[i]))); }
SM_FN Real rsqrt_fast(const Real& x) { SM_EACH_LANE(Real, 1.0f / sqrtf(x.v[i])); }
SM_FN Real exp2_native(const Real& x) { SM_EACH_LANE(Real, exp2f(x.v[i])); }

SM_FN float sum_lanes(const Real& x) {
  float halves[kLanes / 2];
  _Pragma("omp simd") for (int i = 0; i < kLanes / 2; ++i) halves[i] = x.v[i] + x.v[i + kLanes / 2];
  float sum = 0;
  for (int i = 0; i < kLanes / 4; ++i) sum += halves[i] + halves[i + kLanes / 4];
  return sum;
}

SM_FN Wide zero_wide() { SM_EACH_LANE(Wide, 0); }
SM_FN Wide add_wide(const Wide& sum, const Bits& x) {
  const Wide both = same_bits<Wide>(x);
  SM_EACH_LANE(Wide, sum.v[i] + (both.v[i] & 0xFFFFFFFFU) + (both.v[i] >> 32));
}
SM_FN U64 sum_wide(const Wide& x) {
  U64 sum = 0;
  for (int i = 0; i < Wide::kSize; ++i) sum += x.v[i];
  return sum;
}

// clang-format off
#include "common/kernel/elementary.h"
#include "common/kernel/pixel.h"
#include "common/kernel/span.h"
// clang-format on
