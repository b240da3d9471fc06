// The chance that neither photon of a pair is absorbed (docs/specification.md).
#pragma once

#include <vector>

#include "common/scanner.hpp"

namespace stripmlem {

/// e^−x for x >= 0, with the same bits on every machine.
double decay(double x);

/// exp(−∫μ) for each line from one strip to the other. It is made with +, −, ×, ÷ and √ alone, so
/// it has the same bits on every machine.
class Attenuation {
 public:
  /// `map` is μ in 1/mm, with the shape of the scanner's image or of uncropped(). Throws InputError
  /// for anything else.
  Attenuation(const Scanner& scanner, const Image& map);

  /// Of the line through (y, z) whose tan θ is `t`.
  float survival(double y, double z, double t) const;

 private:
  double radius_, length_;
  int steps_;                 ///< Along each strip.
  std::vector<float> table_;  ///< By the hit on the upper strip, and then that on the lower.
};

}  // namespace stripmlem
