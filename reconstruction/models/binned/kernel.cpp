// Highway compiles this file once per instruction set. Its loops replace this one, in which A is
// the product of the plan's three blurs and its weights:
//
//   for each bin b:    λ(b) = Σ_pixels A(b, pixel)·ρ(pixel)
//   for each pixel:    back(pixel) = Σ_bins A(b, pixel)·n(b)/λ(b)
//
// Vectors run along m, and no sum runs across their lanes, so their size changes no result.
#include "reconstruction/models/binned/kernel.hpp"

#include <algorithm>
#include <numbers>

#include "common/platform/highway_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "reconstruction/models/binned/kernel.cpp"
#include <hwy/foreach_target.h>
// This one comes after it.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace stripmlem::binned::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, kVectorFloats> kReal;
constexpr hn::RebindToSigned<decltype(kReal)> kInt;
constexpr std::ptrdiff_t kLanes = hn::MaxLanes(kReal);
using Real = hn::Vec<decltype(kReal)>;

HWY_INLINE Real splat(double x) { return hn::Set(kReal, static_cast<float>(x)); }

/// Turns a coordinate into its distance from the start of an axis's second bin, in places.
class Quantiser {
 public:
  /// The coordinate is `factor` times what this is given.
  Quantiser(const Axis& axis, double factor)
      : scale_(static_cast<float>(factor * (1 << kPlaceBits) / axis.step)),
        half_((axis.count - 2) << (kPlaceBits - 1)) {}

  /// Adding 1.5·2^23 rounds to a whole number, which is then in the low bits. Far values and NaN
  /// give a place outside the axis.
  HWY_INLINE auto place(Real x) const {
    const Real shift = splat(0x1.8p23);
    return hn::BitCast(kInt, x * splat(scale_) + shift) - hn::Set(kInt, 0x4B400000 - half_);
  }
  /// Negative for a place outside the axis, or in its first or last bin.
  template <class Ints>
  HWY_INLINE Ints room(Ints place) const {
    return hn::Or(place, hn::Set(kInt, 2 * half_ - 1) - place);
  }

 private:
  float scale_;
  int half_;
};

/// The tallies hardly fit into the second cache, so each is fetched some events before its turn.
void tally(const Bins& bins, const Event* events, std::ptrdiff_t count, Tally* tallies,
           std::uint64_t* totals) {
  constexpr std::ptrdiff_t kRing = 8 * kVectorFloats, kDelay = kRing - kVectorFloats;
  using Words = std::uint64_t __attribute__((vector_size(sizeof(Tally)), may_alias));
  HWY_ALIGN std::uint32_t numbers[kRing];
  HWY_ALIGN Tally ones[kRing];
  const Quantiser along_m(bins.m, 0.5), along_d(bins.d, 0.5), along_l(bins.l, 1);
  const Real half_alpha = splat(0.5 * bins.errors.alpha);
  const auto m_count = hn::Set(kInt, bins.m.count), d_count = hn::Set(kInt, bins.d.count);
  const auto outside = hn::Set(kInt, static_cast<int>(bins.size()));
  const auto second = hn::Set(kInt, (bins.d.count + 1) * bins.m.count + 1);
  using Ints = hn::Vec<decltype(kInt)>;
  const auto in_bin = [](Ints x)
                          HWY_ATTR { return hn::And(x, hn::Set(kInt, (1 << kPlaceBits) - 1)); };
  const auto product = [&](Ints x, Ints y) HWY_ATTR {  // With 16 bits after the point.
    const Ints middle = hn::Set(kInt, (1 << kPlaceBits) - 1);
    return (hn::ShiftLeft<1>(in_bin(x)) - middle) * (hn::ShiftLeft<1>(in_bin(y)) - middle);
  };
  const auto pair = [](Ints low, Ints high) HWY_ATTR {
    constexpr int kDropped = 16 - kProductBits;
    return hn::Or(hn::ShiftRight<kDropped>(low), hn::ShiftLeft<16>(hn::ShiftRight<kDropped>(high)));
  };
  const auto find = [&](std::ptrdiff_t i) HWY_ATTR {
    Real z_u, z_d, dl;
    hn::LoadInterleaved3(kReal, &events[i].z_u, z_u, z_d, dl);
    const auto m = along_m.place(z_u + z_d);
    const auto d = along_d.place(z_u - z_d);
    const auto l = along_l.place(dl - half_alpha * (z_u - z_d));
    const auto room = hn::Or(hn::Or(along_m.room(m), along_d.room(d)), along_l.room(l));
    const auto bin =
        (hn::ShiftRight<kPlaceBits>(l) * d_count + hn::ShiftRight<kPlaceBits>(d)) * m_count +
        hn::ShiftRight<kPlaceBits>(m) + second;
    hn::StoreU(hn::IfThenElse(room < hn::Zero(kInt), outside, bin), kInt,
               reinterpret_cast<std::int32_t*>(numbers) + i % kRing);
    hn::StoreInterleaved4(
        hn::Or(in_bin(m), hn::ShiftLeft<kFieldBits>(in_bin(d))),
        hn::Or(hn::ShiftLeft<2 * kFieldBits - 32>(in_bin(l)),
               hn::Set(kInt, 1 << (3 * kFieldBits - 32))),
        pair(product(m, m), product(d, d)),
        pair(product(l, l), hn::ShiftRight<1>(product(m, d) + hn::Set(kInt, 1 << 16))), kInt,
        reinterpret_cast<std::int32_t*>(ones + i % kRing));
  };
  for (std::ptrdiff_t i = 0; i < count + kDelay; i += kVectorFloats) {
    if (i < count) {
      for (std::ptrdiff_t lane = 0; lane < kVectorFloats; lane += kLanes) find(i + lane);
    }
    if (i >= kVectorFloats && i < count + kVectorFloats) {
      const std::uint32_t* soon = numbers + (i - kVectorFloats) % kRing;
#pragma GCC unroll 16
      for (int j = 0; j < kVectorFloats; ++j) __builtin_prefetch(tallies + soon[j], 1);
    }
    if (i < kDelay) continue;
    const std::ptrdiff_t now = (i - kDelay) % kRing;
#pragma GCC unroll 16
    for (int j = 0; j < kVectorFloats; ++j) {
      const std::uint32_t bin = numbers[now + j];
      const Words sum = reinterpret_cast<Words&>(tallies[bin]) +=
          reinterpret_cast<Words&>(ones[now + j]);
      if (sum[0] >> 3 * kFieldBits == 0) [[unlikely]]
        carry(tallies, totals, bin);
    }
  }
}

template <bool Bitwise>
struct Loops {
  static HWY_INLINE Real mad(Real a, Real b, Real c) {
    return Bitwise ? a * b + c : hn::MulAdd(a, b, c);
  }

  /// out[r] = Σ_i factors[i][r]·in[i] for `Rows` rows of `Vectors` vectors, all held in registers.
  template <int Rows, int Vectors, bool Add>
  static HWY_INLINE void tile(const float* factors, int count, const float* in,
                              std::ptrdiff_t in_step, float* out, std::ptrdiff_t out_step) {
    Real sums[Rows * Vectors];
#pragma GCC unroll 16
    for (int i = 0; i < Rows * Vectors; ++i) {
      sums[i] = Add ? hn::Load(kReal, out + i / Vectors * out_step + i % Vectors * kLanes)
                    : hn::Zero(kReal);
    }
    for (const float* end = factors + std::ptrdiff_t{Rows} * count; factors != end;
         factors += Rows, in += in_step) {
      Real values[Vectors];
#pragma GCC unroll 16
      for (int v = 0; v < Vectors; ++v) values[v] = hn::LoadU(kReal, in + v * kLanes);
#pragma GCC unroll 16
      for (int i = 0; i < Rows * Vectors; ++i) {
        sums[i] = mad(hn::Set(kReal, factors[i / Vectors]), values[i % Vectors], sums[i]);
      }
    }
#pragma GCC unroll 16
    for (int i = 0; i < Rows * Vectors; ++i) {
      hn::Store(sums[i], kReal, out + i / Vectors * out_step + i % Vectors * kLanes);
    }
  }

  /// The same across `width` floats, in the widest tiles that fit.
  template <int Rows, int Vectors, bool Add = false>
  static HWY_INLINE void product(const float* factors, int count, const float* in,
                                 std::ptrdiff_t in_step, float* out, std::ptrdiff_t out_step,
                                 std::ptrdiff_t width) {
    constexpr std::ptrdiff_t kFloats = Vectors * kLanes;
    for (; width >= kFloats; width -= kFloats, in += kFloats, out += kFloats) {
      tile<Rows, Vectors, Add>(factors, count, in, in_step, out, out_step);
    }
    if constexpr (kFloats > kVectorFloats) {
      product<Rows, Vectors - kVectorFloats / kLanes, Add>(factors, count, in, in_step, out,
                                                           out_step, width);
    }
  }

  static HWY_INLINE void multiply(const Band& band, std::size_t number, const float* in,
                                  std::ptrdiff_t in_step, float* out, std::ptrdiff_t out_step,
                                  int width) {
    const Band::Block block = band.blocks[number];
    product<kBlock, 2>(band.values.data() + block.offset, block.count, in + block.first * in_step,
                       in_step, out, out_step, width);
  }

  static void spread(const BinnedPlan& plan, int number, const float* lines, float* scratch,
                     float* slices) {
    const Angle& angle = plan.angles[number];
    const Bins& bins = plan.bins;
    const int width = angle.interval.width;
    const std::ptrdiff_t step = width + apron(plan);
    float* const weighted = scratch + apron(plan);
    float* const blurred = weighted + plan.lines() * step;
    std::fill(scratch, weighted, 0.0f);
    for (std::ptrdiff_t line = 0; line < plan.lines(); ++line) {
      const float* weights = angle.weights.data() + line * width;
      const float* pixels = lines + angle.starts[line];
      for (std::ptrdiff_t i = 0; i < step; i += kLanes) {
        hn::Store(i < width ? hn::Load(kReal, weights + i) * hn::LoadU(kReal, pixels + i)
                            : hn::Zero(kReal),
                  kReal, weighted + line * step + i);
      }
    }
    const float* taps = angle.taps.data();
    const auto slice_step = static_cast<std::ptrdiff_t>(slice_floats(plan));
    float* out = slices + std::ptrdiff_t{number} * bins.periods + angle.interval.first;
    for (int phase = 0; phase < bins.bin_phases; ++phase) {
      const float* in = weighted + bins.reach;
      for (std::ptrdiff_t row = 0; row < plan.rows; ++row) {
        for (int line = 0; line < bins.pixel_phases; ++line, in += step, taps += plan.taps()) {
          if (line == 0) {
            product<1, 8>(taps, plan.taps(), in, -1, blurred + row * width, 0, width);
          } else {
            product<1, 8, true>(taps, plan.taps(), in, -1, blurred + row * width, 0, width);
          }
        }
      }
      for (std::size_t block = 0; block < angle.to_l.blocks.size();
           ++block, out += kBlock * slice_step) {
        multiply(angle.to_l, block, blurred, width, out, slice_step, width);
      }
    }
  }

  static void to_sheet(const BinnedPlan& plan, const float* slice, float* sheet) {
    const std::ptrdiff_t periods = plan.bins.periods;
    for (std::size_t block = 0; block < plan.d_intervals.size();
         ++block, sheet += kBlock * periods) {
      const auto [first, width] = plan.d_intervals[block];
      multiply(plan.to_d, block, slice + first, periods, sheet + first, periods, width);
    }
  }

  /// λ is 2^e·f with f near 1, and ln f is 2·artanh((f − 1)/(f + 1)). One division serves both.
  static HWY_INLINE Real divide_vector(Real n, Real expected, Real& logs) {
    const Real one = splat(1);
    const auto exponent =
        hn::ShiftRight<23>(hn::BitCast(kInt, expected) - hn::Set(kInt, 0x3F3504F3));
    const Real f = hn::BitCast(kReal, hn::BitCast(kInt, expected) - hn::ShiftLeft<23>(exponent));
    const Real both = one / (expected * (f + one));
    const Real s = (f - one) * expected * both;
    const Real q = s * s;
    const Real series =
        mad(mad(mad(splat(2.0 / 7), q, splat(2.0 / 5)), q, splat(2.0 / 3)), q, splat(2));
    logs = mad(n, mad(hn::ConvertTo(kReal, exponent), splat(std::numbers::ln2), s * series), logs);
    return n * splat(kRatioScale) * ((f + one) * both);
  }

  static Fit divide(const BinnedPlan& plan, const float* counts, float* sheet) {
    const std::ptrdiff_t periods = plan.bins.periods;
    const Real least = splat(kLeastExpected);
    Real unused = hn::Zero(kReal);
    double totals[kVectorFloats] = {};
    for (const Interval interval : plan.d_intervals) {
      HWY_ALIGN float lanes[kVectorFloats];
      for (std::ptrdiff_t lane = 0; lane < kVectorFloats; lane += kLanes) {
        Real logs = hn::Zero(kReal);
        for (std::ptrdiff_t period = interval.first + lane;
             period < interval.first + interval.width; period += kVectorFloats) {
          for (std::ptrdiff_t i = period; i < kBlock * periods; i += periods) {
            const Real expected = hn::Load(kReal, sheet + i);
            const Real n = hn::Load(kReal, counts + i);
            const auto used = expected > least;
            unused = hn::Max(unused, hn::IfThenZeroElse(used, n));
            hn::Store(divide_vector(hn::IfThenElseZero(used, n), hn::Max(expected, least), logs),
                      kReal, sheet + i);
          }
        }
        hn::Store(logs, kReal, lanes + lane);
      }
      for (int lane = 0; lane < kVectorFloats; ++lane) totals[lane] += lanes[lane];
      counts += kBlock * periods;
      sheet += kBlock * periods;
    }
    Fit fit{0, hn::GetLane(hn::MaxOfLanes(kReal, unused)) > 0};
    for (const double total : totals) fit.logs += total;
    return fit;
  }

  static void from_sheet(const BinnedPlan& plan, const float* sheet, float* slice) {
    const std::ptrdiff_t periods = plan.bins.periods;
    for (std::size_t block = 0; block < plan.from_d.blocks.size();
         ++block, slice += kBlock * periods) {
      const auto [first, width] = plan.angles[block * kBlock].interval;
      multiply(plan.from_d, block, sheet + first, periods, slice + first, periods, width);
    }
  }

  /// A convolution reads beyond the interval only for periods whose weight is 0.
  static void gather(const BinnedPlan& plan, int block, const float* slices, float* scratch,
                     float* lines) {
    const Bins& bins = plan.bins;
    const std::ptrdiff_t periods = bins.periods;
    const auto slice_step = static_cast<std::ptrdiff_t>(slice_floats(plan));
    float* const rows = scratch + apron(plan);
    float* const blurred = rows + kBlock * periods + apron(plan);
    const std::ptrdiff_t first_line = std::ptrdiff_t{block} * kBlock * bins.pixel_phases;
    const std::ptrdiff_t end_line = std::min<std::ptrdiff_t>(
        first_line + std::ptrdiff_t{kBlock} * bins.pixel_phases, plan.lines());
    for (std::ptrdiff_t phase = 0; phase < bins.bin_phases; ++phase) {
      const float* in = slices + phase * bins.l.count * slice_step;
      for (const Angle& angle : plan.angles) {
        const int width = angle.interval.width;
        multiply(angle.from_l, block, in + angle.interval.first, slice_step, rows, periods, width);
        in += periods;
        const float* row = rows - bins.reach;
        for (std::ptrdiff_t line = first_line; line < end_line; row += periods) {
          for (int part = 0; part < bins.pixel_phases; ++part, ++line) {
            product<1, 8>(&angle.taps[(phase * plan.lines() + line) * plan.taps()], plan.taps(),
                          row, 1, blurred, 0, width);
            const float* weights = angle.weights.data() + line * width;
            float* pixels = lines + angle.starts[line];
            for (std::ptrdiff_t i = 0; i < width; i += kLanes) {
              hn::StoreU(mad(hn::Load(kReal, weights + i), hn::Load(kReal, blurred + i),
                             hn::LoadU(kReal, pixels + i)),
                         kReal, pixels + i);
            }
          }
        }
      }
    }
  }

  static Kernel kernel() { return {tally, spread, to_sheet, divide, from_sheet, gather}; }
};

Kernel kernel_for(bool bitwise) {
  // Without FMA, both modes are the same code.
  if constexpr (!HWY_ARCH_X86 || HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_AVX3) {
    if (!bitwise) return Loops<false>::kernel();
  }
  return Loops<true>::kernel();
}

}  // namespace stripmlem::binned::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace stripmlem::binned {

Kernel make_kernel(Isa isa, bool bitwise) {
  Kernel (*make)(bool) = nullptr;
  SM_CHOOSE_TARGET(make, isa, kernel_for);
  return make != nullptr ? make(bitwise) : HWY_STATIC_DISPATCH(kernel_for)(bitwise);
}

}  // namespace stripmlem::binned
#endif
