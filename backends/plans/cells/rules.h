// What the cells schedule has in common on a CPU and on a GPU: its rules, and the records of a
// CellTask. It is valid as C++, CUDA and OpenCL C.
#ifndef STRIPMLEM_CELLS_RULES_H
#define STRIPMLEM_CELLS_RULES_H
#ifndef SM_OPENCL
#include "common/kernel/types.h"
namespace stripmlem {
#endif

// Turns the first ten of a cubic's coefficients into those of the nearest quadratic, in the mean
// square over the cube. There a³ is nearest to 3a/5, a·b² to a/3, and a·b·c to 0.
SM_FN void drop_cubic_terms(float* f) {
  f[1] += 0.6f * f[10] + (1.0f / 3) * (f[13] + f[15]);
  f[2] += 0.6f * f[16] + (1.0f / 3) * (f[11] + f[18]);
  f[3] += 0.6f * f[19] + (1.0f / 3) * (f[12] + f[17]);
}

// Near an ellipse's edge P is almost the exponential of a linear function, so its curvature lies
// along its gradient n. One square then serves in place of the quadratic f = f₀ + n·u + uᵀHu:
//
//   P ≈ (k₀ + k₁·a + k₂·b + k₃·c)² + k₄
//
// This is the curvature nᵀHn/|n|⁴. Its floor keeps k₀² and k₄ from cancelling.
SM_FN float edge_curvature(const float* f) {
  const float along = f[1] * (f[4] * f[1] + f[5] * f[2] + f[6] * f[3]) +
                      f[2] * (f[7] * f[2] + f[8] * f[3]) + f[9] * f[3] * f[3];
  const float norm = f[1] * f[1] + f[2] * f[2] + f[3] * f[3];
  const float curvature = along / (norm * norm + 1e-30f);
  const float least = 0.1f / (f[0] > 1e-12f ? f[0] : 1e-12f);
  return curvature > least ? curvature : least;
}

// Replaces the first five of `f` by the k, which keep its mean and its gradient. `root` is that of
// the curvature.
SM_FN void fit_square(float* f, float root) {
  const float k0 = 0.5f / root;
  f[1] *= root;
  f[2] *= root;
  f[3] *= root;
  const float squares = f[1] * f[1] + f[2] * f[2] + f[3] * f[3];
  f[4] = f[0] + (1.0f / 3) * (f[4] + f[7] + f[9] - squares) - k0 * k0;
  f[0] = k0;
}

// The largest share of D that its likely error may be.
#define SM_MAX_DOUBT 2e-3f

// An event whose D is not above this, times the sum of ρ′ over its cell's footprint, is doubtful,
// and leaves its cell. `error` is that of P.
SM_FN float least_denominator(float error) { return error * (1.0f / SM_MAX_DOUBT); }

// What a cell adds to the likely square of the image's error. An event's term of a pixel is off by
// error·ρ′/D, `weights` is Σ 1/D, and Σρ′² is at most their sum times their peak. `error` is a mean
// over the pixels, and the brightest is taken to have six times as much: in a spiky image it alone
// counts.
SM_FN float cell_variance(float error, float coherence, float weights, float rho_sum,
                          float rho_peak) {
  const float summed = error * coherence * weights;
  return (summed * (rho_sum + 35.0f * rho_peak)) * (summed * rho_peak);
}

// A task's records have four words each. First come PackedEvents: kCellTerms nodes, the middle of
// the cell at column 0, and a cell's half-sides. Then come these three kinds in turn.
enum { kFirstPixelRecord = kCellTerms + 2 };

SM_STRUCT(PixelRecord) {
  float row, col;  // As in Footprint.
  int place;       // In ρ′, for a cell at column 0.
  int column;      // `col` as an integer.
};

SM_STRUCT(CellRecord) {
  int column;
  float events, coherence;  // As in Cell.
  int spare;
};

SM_STRUCT(PackRecord) {
  unsigned int coordinates, corrections;  // Their first words in the task.
  unsigned int counts;                    // From pack_counts().
  unsigned int spare;
};

SM_FN unsigned int pack_counts(int cell, int events, int corrections) {
  return (unsigned int)cell << 21 | events << 16 | corrections;
}
SM_FN int cell_of(PackRecord pack) { return (int)(pack.counts >> 21); }
SM_FN int events_of(PackRecord pack) { return (int)(pack.counts >> 16 & 31); }
SM_FN int corrections_of(PackRecord pack) { return (int)(pack.counts & 0xFFFFU); }

// A correction names a pixel of the footprint. Its low bits mark the events of its pack whose
// ellipses differ from the core there.
SM_FN unsigned int corrected_pixel(unsigned int correction) { return correction >> 16; }

#ifndef SM_OPENCL
}  // namespace stripmlem
#endif
#endif
