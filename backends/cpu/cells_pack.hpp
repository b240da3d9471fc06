// The events of a pack in Highway's SIMD types, and the polynomials in their coordinates. The guard
// lets this in once per instruction set.
#if defined(STRIPMLEM_SIMD_CELLS_PACK_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef STRIPMLEM_SIMD_CELLS_PACK_HPP
#undef STRIPMLEM_SIMD_CELLS_PACK_HPP
#else
#define STRIPMLEM_SIMD_CELLS_PACK_HPP
#endif

#include <array>
#include <cstdint>

#include <hwy/highway.h>
#include "backends/cpu/cells.hpp"

#include <cmath>

#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
HWY_BEFORE_NAMESPACE();
namespace stripmlem::HWY_NAMESPACE::packs {

using namespace cells;
namespace hn = hwy::HWY_NAMESPACE;

struct K {
  static constexpr bool kBitwise = false;
#include "backends/cpu/vectors/highway_dialect.h"
};
using Real = K::Real;
using Bits = K::Bits;

#define SM_EACH(k, count) _Pragma("GCC unroll 20") for (int k = 0; k < (count); ++k)

constexpr int kLanes = K::kLanes;
constexpr int kVectors = kPackEvents / kLanes;  // In a pack.

HWY_INLINE void store(Real x, float* p) { hn::Store(x, K::kReal, p); }
HWY_INLINE Real load_unaligned(const float* p) { return hn::LoadU(K::kReal, p); }

template <class D, class V>
HWY_INLINE auto add_blocks(D /*tag*/, V x) {
  if constexpr (hn::MaxLanes(D()) == 4) {
    return x;
  } else {
    const hn::Half<D> half;
    return add_blocks(half, hn::LowerHalf(half, x) + hn::UpperHalf(half, x));
  }
}

/// Writes the sums over the lanes of four vectors.
HWY_INLINE void four_sums(Real a, Real b, Real c, Real d, float* sums) {
  const auto fold = [](Real x, Real y) HWY_ATTR {
    return hn::InterleaveLower(K::kReal, x, y) + hn::InterleaveUpper(K::kReal, x, y);
  };
  hn::StoreU(add_blocks(K::kReal, fold(fold(a, c), fold(b, d))), hn::FixedTag<float, 4>(), sums);
}

/// The same for vectors in memory, where it leaves zeros.
HWY_INLINE void take_four_sums(float* vectors, float* sums) {
  const auto at = [&](int i) HWY_ATTR { return K::load(vectors + i * kLanes); };
  four_sums(at(0), at(1), at(2), at(3), sums);
  SM_EACH(i, 4) store(K::splat(0), vectors + i * kLanes);
}

/// One coordinate, or one value, of each event of a pack.
struct Pack {
  Real v[kVectors];
};

HWY_INLINE Pack load_pack(const float* p) {
  Pack result;
  SM_EACH(v, kVectors) result.v[v] = K::load(p + v * kLanes);
  return result;
}

HWY_INLINE Pack all(float x) {
  Pack result;
  SM_EACH(v, kVectors) result.v[v] = K::splat(x);
  return result;
}

/// The vectors of a pack take each step together, so that a coefficient is loaded once and does not
/// hold a register for long.
HWY_INLINE Pack mul_add(const Pack& f, const Pack& x, const Pack& rest) {
  Pack result;
  SM_EACH(v, kVectors) result.v[v] = K::fmadd(f.v[v], x.v[v], rest.v[v]);
  return result;
}

/// A polynomial of basis.hpp, in Horner's form. `f(k)` gives its coefficients.
template <class Coefficient>
HWY_INLINE Pack quadratic(const Coefficient& f, const Pack& a, const Pack& b, const Pack& c) {
  Pack part = mul_add(f(9), c, f(3));
  Pack sum = mul_add(part, c, f(0));
  part = mul_add(f(8), c, f(2));
  part = mul_add(f(7), b, part);
  sum = mul_add(part, b, sum);
  part = mul_add(f(6), c, f(1));
  part = mul_add(f(5), b, part);
  part = mul_add(f(4), a, part);
  return mul_add(part, a, sum);
}

/// Each term of degree 2 takes in those of degree 3 that follow it. `terms` are kLanes apart.
HWY_INLINE Pack cubic(const float* terms, const Pack& a, const Pack& b, const Pack& c) {
  const auto f = [&](int k) HWY_ATTR { return all(terms[k * kLanes]); };
  const auto raised = [&](int k) __attribute__((always_inline)) HWY_ATTR {
    if (k == 4) return mul_add(f(10), a, mul_add(f(11), b, mul_add(f(12), c, f(4))));
    if (k == 5) return mul_add(f(13), b, mul_add(f(14), c, f(5)));
    if (k == 6) return mul_add(f(15), c, f(6));
    if (k == 7) return mul_add(f(16), b, mul_add(f(17), c, f(7)));
    if (k == 8) return mul_add(f(18), c, f(8));
    return k == 9 ? mul_add(f(19), c, f(9)) : f(k);
  };
  return quadratic(raised, a, b, c);
}

/// Adds `weight` times each monomial to its sum. Each is an earlier one times a coordinate.
HWY_INLINE void add_monomials(const Pack& weight, const Pack* axes, Real* sums) {
  const auto add_product = [&](int k, const Pack& lower, int axis) __attribute__((always_inline))
  HWY_ATTR {
    Pack product;
    SM_EACH(v, kVectors) {
      product.v[v] = lower.v[v] * axes[axis].v[v];
      sums[k] =
          k < kEdgeTerms ? sums[k] + product.v[v] : K::fmadd(lower.v[v], axes[axis].v[v], sums[k]);
    }
    return product;
  };
  SM_EACH(v, kVectors) sums[0] = sums[0] + weight.v[v];
  int second = 4;
  int third = kEdgeTerms;
  SM_EACH(i, 3) {
    const Pack once = add_product(1 + i, weight, i);
    SM_EACH(j, 3) {
      if (j < i) continue;
      const Pack twice = add_product(second++, once, j);
      SM_EACH(k, 3) if (k >= j) add_product(third++, twice, k);
    }
  }
}

/// Row n has all bits set in the lanes of n's bits.
alignas(32) constexpr auto kMasks = [] {
  std::array<std::array<std::uint32_t, 8>, 256> masks{};
  for (std::size_t i = 0; i < 256 * 8; ++i) masks[i / 8][i % 8] = (i / 8 >> i % 8 & 1) * ~0U;
  return masks;
}();

/// Vector `v` of a pack, with 0 in the lanes that a correction does not name.
HWY_INLINE Real masked(Real x, const std::uint32_t* correction, int v) {
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(correction);
  if constexpr (kLanes == kPackEvents) {
    return hn::IfThenElseZero(hn::LoadMaskBits(K::kReal, bytes), x);
  } else {
    return x & K::as_real(hn::Load(K::kBits, &kMasks[bytes[v * kLanes / 8]][v * kLanes % 8]));
  }
}

}  // namespace stripmlem::HWY_NAMESPACE::packs
HWY_AFTER_NAMESPACE();
#endif
#endif
