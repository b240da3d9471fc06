// The vector dialect on Highway's types. It is included inside a struct that has the constant
// kBitwise, in a namespace where `hn` is Highway's. See common/kernel/README.md.

static constexpr bool kNativeExp = false;
static constexpr hn::ScalableTag<float> kReal{};
static constexpr hn::ScalableTag<std::int32_t> kInt{};
static constexpr hn::ScalableTag<std::uint32_t> kBits{};
static constexpr hn::ScalableTag<std::uint64_t> kWide{};
static constexpr int kLanes = HWY_MAX_BYTES / sizeof(float);
using Real = hn::Vec<hn::ScalableTag<float>>;
using Bits = hn::Vec<hn::ScalableTag<std::uint32_t>>;
using Wide = hn::Vec<hn::ScalableTag<std::uint64_t>>;

// SSE4 has no fma. Highway rounds twice there, which bitwise mode cannot accept.
static constexpr bool kEmulateFma = kBitwise && HWY_TARGET == HWY_SSE4;

SM_FN Real fmadd(Real a, Real b, Real c) {
  if constexpr (!kEmulateFma) return hn::MulAdd(a, b, c);
  HWY_ALIGN float x[kLanes], y[kLanes], z[kLanes];
  hn::Store(a, kReal, x);
  hn::Store(b, kReal, y);
  hn::Store(c, kReal, z);
  for (int i = 0; i < kLanes; ++i) x[i] = std::fma(x[i], y[i], z[i]);
  return hn::Load(kReal, x);
}
SM_FN Real fnmadd(Real a, Real b, Real c) {
  return kEmulateFma ? fmadd(hn::Neg(a), b, c) : hn::NegMulAdd(a, b, c);
}
SM_FN Real fmsub(Real a, Real b, Real c) {
  return kEmulateFma ? fmadd(a, b, hn::Neg(c)) : hn::MulSub(a, b, c);
}

SM_FN Real splat(float x) { return hn::Set(kReal, x); }
SM_FN Bits splat_bits(unsigned int x) { return hn::Set(kBits, x); }
SM_FN Real load(const float* p) { return hn::Load(kReal, p); }
SM_FN Real load_unaligned(const float* p) { return hn::LoadU(kReal, p); }
SM_FN Real load_repeated_quad(const float* p) { return hn::LoadDup128(kReal, p); }
SM_FN void store(Real x, float* p) { hn::StoreU(x, kReal, p); }
SM_FN Real minimum(Real a, Real b) { return hn::Min(a, b); }
SM_FN Real maximum(Real a, Real b) { return hn::Max(a, b); }
SM_FN Real lane_numbers() { return hn::Iota(kReal, 0); }
SM_FN Real keep_if_ge(Real a, Real b, Real value) { return hn::IfThenElseZero(a >= b, value); }
SM_FN Bits as_bits(Real x) { return hn::BitCast(kBits, x); }
SM_FN Real as_real(Bits x) { return hn::BitCast(kReal, x); }
SM_FN Bits shift_left(Bits x, int count) { return hn::ShiftLeftSame(x, count); }
SM_FN Bits shift_right(Bits x, int count) { return hn::ShiftRightSame(x, count); }
SM_FN Real bits_to_real(Bits x) { return hn::ConvertTo(kReal, hn::BitCast(kInt, x)); }
SM_FN Bits round_to_bits(Real x) { return hn::BitCast(kBits, hn::NearestInt(x)); }
SM_FN float sum_lanes(Real x) { return hn::GetLane(hn::SumOfLanes(kReal, x)); }
SM_FN Real exp2_native(Real x) { return exp2_polynomial(x); }

// The estimate has 12 or 14 bits on x86 and 8 on Arm. Unrefined, it misses the tolerance.
SM_FN Real rsqrt_fast(Real x) {
  Real r = hn::ApproximateReciprocalSqrt(x);
  for (int i = 0; i < (HWY_ARCH_X86 ? 1 : 2); ++i) {
    r = r * fnmadd(x * splat(0.5f), r * r, splat(1.5f));
  }
  return r;
}

// Each 64-bit lane sums two 32-bit ones, so that widening needs no shuffle.
SM_FN Wide zero_wide() { return hn::Zero(kWide); }
SM_FN Wide add_wide(Wide sum, Bits x) {
  const Wide both = hn::BitCast(kWide, x);
  return sum + (both & hn::Set(kWide, 0xFFFFFFFFU)) + hn::ShiftRight<32>(both);
}
SM_FN U64 sum_wide(Wide x) { return hn::GetLane(hn::SumOfLanes(kWide, x)); }

// clang-format off
#include "common/kernel/elementary.h"
#include "common/kernel/pixel.h"
#include "common/kernel/span.h"
// clang-format on
