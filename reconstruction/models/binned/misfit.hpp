#pragma once

#include <span>

#include "reconstruction/models/binned/bins.hpp"

namespace stripmlem::binned {

struct Misfit {
  /// About the share of the events that lie where the model does not expect them
  /// (docs/specification.md).
  double value;
  double error_of_square;  ///< The standard error of its square, from the counts' noise.
  double with_noise;       ///< The value if the counts have no noise to allow for.
};

/// Both arrays are in the histogram's order.
Misfit misfit(const Bins& bins, std::span<const float> counts, std::span<const float> expected);

}  // namespace stripmlem::binned
