#pragma once

#include "common/backend.hpp"
#include "common/kernel/metrics.hpp"

namespace stripmlem {

inline constexpr int kMaxLanes = 256;

/// Events sorted so that each `lanes` consecutive ones cover nearly the same pixels. Events whose
/// bounding box misses the image have D = 0 in every iteration, and are in no group.
struct Groups {
  int lanes = 0;
  /// Per group: `lanes` values of t, then of y, z and anchor, so that each is one vector load.
  Buffer<float> fields;
  Buffer<Hull> hulls;
};

/// With the code path "unsorted" the events keep their order, which shows what the sort is worth.
Groups make_groups(const Scanner& scanner, const HostMetrics& metrics, EventSpan events, int lanes,
                   const Settings& settings);

}  // namespace stripmlem
