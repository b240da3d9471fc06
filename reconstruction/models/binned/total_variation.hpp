// The total-variation prior (docs/specification.md). After an MLEM step to x₀, an iteration
// minimises
//
//   Σ S·(x − x₀·ln x) + β·Σ|∇x|
//
// which bounds the whole problem, by Chambolle and Pock's method.
#pragma once

#include "common/platform/isa.hpp"
#include "reconstruction/models/binned/momentum.hpp"

namespace stripmlem::binned {

/// The state of one run. All images are activities, and a pixel that starts at 0 stays out.
class TotalVariation {
 public:
  TotalVariation(const Image& sensitivity, double beta, const Image& start, Isa isa, int threads);

  /// The image from which the next MLEM step starts.
  const Image& ahead() const { return momentum_.ahead(); }
  /// Smooths the result of that step, which ends an iteration.
  Image smooth(const Image& stepped);
  /// How far the last iteration was from the maximum, as a share of the events: what it moved, or
  /// by how much it misses Σ S·ρ + β·Σ|∇ρ| = n, if that is more.
  double distance() const { return distance_; }

 private:
  template <class Work>
  void for_each_row(const Work& work) const;
  template <class Term>
  double sum(const Term& term) const;
  double variation() const;
  void prepare(const Image& from, const Image& stepped, double level);
  void update_dual();
  void update_image();

  const Image& sensitivity_;
  double beta_;
  double reach_;  ///< About the size of the largest flat region, in pixels.
  Isa isa_;
  int threads_;
  bool has_scale_ = false;
  double distance_ = 0;
  Momentum momentum_;
  // These have a frame of zeros, one pixel wide.
  Image seen_;           ///< 1 for the pixels that take part.
  Image x_, beyond_;     ///< The image, and the same one step further on.
  Image down_, right_;   ///< The dual p, no longer than 1.
  Image h_, dual_step_;  ///< τ·β, with the image's step τ, and the step of p.
  Image fall_, rise_;    ///< τ·S and 4·τ·S·x₀.
};

}  // namespace stripmlem::binned
