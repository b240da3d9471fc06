// The binned model's loops, on Highway's SIMD types. From the image to the expected counts λ there
// are three blurs (docs/specification.md), and the way back is their transpose:
//
//   image --1--> for each angle: rows × m --2--> slices --3--> sheets of λ
//
// 1. For each angle, the image is weighted, sheared and blurred along m.
// 2. Its rows are blurred into the bins of ℓ. A *slice* holds the result of all angles for one
//    bin of ℓ and one phase of the bins (bins.hpp): angles × periods.
// 3. The angles are blurred into the bins of d. That turns a slice into a *sheet* of the
//    histogram: bins of d × periods.
#pragma once

#include <cstdint>

#include "common/platform/isa.hpp"
#include "reconstruction/models/binned/plan.hpp"

namespace stripmlem::binned {

/// An expected count below this, in the projector's scale, is taken as 0.
inline constexpr float kLeastExpected = 1e-15f;
/// Each n/λ is multiplied by this. With it, no value on the way back is denormal.
inline constexpr float kRatioScale = 0x1p20f;

/// Floats from one slice to the next. The spare vector keeps slices from falling into the same sets
/// of the cache.
inline std::size_t slice_floats(const BinnedPlan& plan) {
  return static_cast<std::size_t>(plan.padded_angles) * plan.bins.periods + kVectorFloats;
}

/// Floats on each side of a row of periods that a convolution may read.
inline int apron(const BinnedPlan& plan) {
  return (plan.bins.reach + kVectorFloats - 1) / kVectorFloats * kVectorFloats;
}

inline std::size_t scratch_floats(const BinnedPlan& plan) {
  return static_cast<std::size_t>(plan.lines() + plan.padded_rows + 1) *
         (plan.bins.periods + apron(plan));
}

inline constexpr int kPlaceBits = 8, kCountBits = 10, kFieldBits = kPlaceBits + kCountBits;
inline constexpr int kProductBits = 16 - kCountBits;
static_assert(3 * kFieldBits + kCountBits == 64);

/// A bin's sums over some events. The count overflows before any other field can.
struct alignas(16) Tally {
  /// The sums of the events' places in the bin along m, d and ℓ, in steps of 2^−kPlaceBits bins,
  /// and then the count.
  std::uint64_t places;
  /// With places from −1 to 1, the sums of m², d², ℓ² and (m·d + 1)/2, each rounded down to steps
  /// of 2^−kProductBits. The lattices of z_u and z_d lie aslant in m and d, and so need the last.
  std::uint64_t products;
};

/// Moves a tally whose count has just run over to its bin's totals.
void carry(Tally* tallies, std::uint64_t* totals, std::size_t bin);

struct Fit {
  double logs = 0;          ///< Σ n ln λ.
  bool has_unused = false;  ///< Whether a bin has events, and expects none.
};

struct Kernel {
  /// Adds each event to the tally of its bin. One outside, or in the outermost bins, has the number
  /// Bins::size(). `count` is a multiple of kVectorFloats.
  void (*tally)(const Bins&, const Event* events, std::ptrdiff_t count, Tally* tallies,
                std::uint64_t* totals);
  /// Steps 1 and 2: an angle's rows of all slices, from the image's lines.
  void (*spread)(const BinnedPlan&, int angle, const float* lines, float* scratch, float* slices);
  /// Step 3. The sheet must be 0 outside the intervals of d, and stays so.
  void (*to_sheet)(const BinnedPlan&, const float* slice, float* sheet);
  /// Turns λ into n/λ.
  Fit (*divide)(const BinnedPlan&, const float* counts, float* sheet);
  /// The transposes. `gather` adds to one block of the image's rows.
  void (*from_sheet)(const BinnedPlan&, const float* sheet, float* slice);
  void (*gather)(const BinnedPlan&, int block, const float* slices, float* scratch, float* lines);
};

/// With `bitwise` no multiplication is fused with an addition, and all instruction sets agree.
Kernel make_kernel(Isa isa, bool bitwise);

}  // namespace stripmlem::binned
