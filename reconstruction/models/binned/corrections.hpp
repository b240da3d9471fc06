// The factors a and the background r of the standard model, λ = a·(A·ρ + r)
// (docs/specification.md). Both are in the histogram's order. Attenuation is not among them, since
// it depends on the true line and not on the measured one: it is in the plan's weights.
#pragma once

#include <span>
#include <vector>

#include "io/events/cut.hpp"
#include "reconstruction/models/binned/bins.hpp"

namespace stripmlem::binned {

struct Corrections {
  std::vector<float> factors;     ///< Empty for 1.
  std::vector<float> background;  ///< Empty for 0.
  int merged_columns = 0;         ///< So many pixels at each end of a row have one activity.
};

struct Scatter {
  double fraction = 0;            ///< Of the events that are no randoms.
  std::span<const float> counts;  ///< Of all events.
};

/// The factors are the share of each bin that the cut keeps. The background is a smooth estimate of
/// the randoms and the scatter before the cut, from counts after it. `delayed` may be empty.
/// `length` is the strips'.
Corrections make_corrections(const Bins& bins, double length, const Cut& cut,
                             std::span<const float> delayed, const Scatter& scatter = {});

}  // namespace stripmlem::binned
