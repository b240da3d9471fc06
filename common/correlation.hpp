// The measurement errors with the correlation γ that the paper neglects (docs/specification.md).
#pragma once

#include <cmath>
#include <numbers>

#include "common/errors/message.hpp"
#include "common/scanner.hpp"

namespace stripmlem {

/// The errors of m = (z_u + z_d)/2, d = (z_u − z_d)/2 and ℓ = Δl − α·d, which are independent.
struct Errors {
  double sigma_m, sigma_d, sigma_l, alpha;

  /// Throws InputError unless `gamma` gives a covariance.
  Errors(const Scanner& scanner, double gamma)
      : sigma_m(scanner.sigma_z / std::numbers::sqrt2),
        sigma_l(scanner.sigma_dl),
        alpha(-2 * gamma * sigma_l * sigma_l) {
    const double limit = 1 / (std::numbers::sqrt2 * scanner.sigma_z * sigma_l);
    const double rest = 1 - (gamma / limit) * (gamma / limit);
    if (!(rest > 0))
      refuse("{} is {}; with this scanner's errors its size must be below {:.4g} per mm²",
             option::kGamma, gamma, limit);
    sigma_d = sigma_m / std::sqrt(rest);
  }
};

}  // namespace stripmlem
