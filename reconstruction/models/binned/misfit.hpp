#pragma once

#include <span>

#include "reconstruction/models/binned/bins.hpp"

namespace stripmlem::binned {

/// About the share of the events that lie where the model does not expect them
/// (docs/specification.md). Both arrays are in the histogram's order.
double misfit(const Bins& bins, std::span<const float> counts, std::span<const float> expected);

}  // namespace stripmlem::binned
