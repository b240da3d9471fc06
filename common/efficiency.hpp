// The chance that a pair which points at both strips is counted (docs/specification.md).
#pragma once

#include <optional>

#include "common/attenuation.hpp"

namespace stripmlem {

/// What the strips' size does to a pair, relative to a perpendicular one at y = 0. It has the same
/// bits on every machine.
class StripEfficiency {
 public:
  /// Nothing for strips without a size. Throws InputError unless their size and the source's
  /// thickness are given together.
  static std::optional<StripEfficiency> of(const Scanner& scanner,
                                           std::optional<double> source_thickness);

  /// For an emission at `y` whose tan θ is `t`.
  double operator()(double y, double t) const { return by_angle(t) * by_place(y) / middle_; }
  /// No pair that hits both strips has more.
  double most() const { return most_; }

 private:
  StripEfficiency(const Scanner& scanner, double source_thickness);
  double by_angle(double t) const;
  double by_place(double y) const;

  Scanner scanner_;
  double thickness_, middle_, most_ = 1;
};

/// Both factors on a line. One that is missing is 1.
struct Efficiency {
  std::optional<Attenuation> attenuation;
  std::optional<StripEfficiency> strips;

  float operator()(double y, double z, double t) const {
    return (attenuation ? attenuation->survival(y, z, t) : 1) *
           (strips ? static_cast<float>((*strips)(y, t)) : 1);
  }
};

}  // namespace stripmlem
