// Many analyses drop the hits beyond the strips' ends. This finds such a cut in the events.
#pragma once

#include <algorithm>
#include <cmath>

#include "common/event.hpp"

namespace stripmlem {

/// The hits that an analysis has kept, in mm.
struct Cut {
  struct Range {
    double low = -INFINITY, high = INFINITY;
    bool operator==(const Range&) const = default;
  };
  Range upper, lower;  ///< Of z_u and of z_d.

  bool operator==(const Cut&) const = default;
  bool keeps(const Event& e) const {
    return e.z_u >= upper.low && e.z_u <= upper.high && e.z_d >= lower.low && e.z_d <= lower.high;
  }
  /// The same with each limit moved inward.
  Cut narrowed(double by) const {
    return {{upper.low + by, upper.high - by}, {lower.low + by, lower.high - by}};
  }
  /// The least |z| of any limit.
  double nearest() const {
    return std::min(std::min(-upper.low, upper.high), std::min(-lower.low, lower.high));
  }
};

/// Whether both hits lie where an error can take a hit on a strip. Other events tell nothing.
inline bool is_plausible(const Event& e, double length, double sigma_z) {
  return std::max(std::abs(e.z_u), std::abs(e.z_d)) <= length / 2 + 5 * sigma_z;
}

/// The limits at which the hits of a `sample` end too early, or more abruptly than their error
/// `sigma_z` allows.
Cut find_cut(EventSpan sample, double length, double sigma_z);

}  // namespace stripmlem
