// Finding a launch shape on a GPU that the authors have never seen.
#pragma once

#include <functional>

#include "backends/gpu/compute_device.hpp"

namespace stripmlem {

/// One iteration in some shape.
struct TimedLaunch {
  double seconds;
  Image image;
};

/// Varies the block, the tile and the grid of `usual` in turn, for about two seconds at most. A
/// shape wins only if it is clearly faster. One that gives another image is a sign of a race, and
/// throws. `iterate` leaves a new shape's compilation out of its time.
LaunchShape fastest_shape(ComputeDevice& device, const ScannerMetrics& metrics, Schedule schedule,
                          LaunchShape usual,
                          const std::function<TimedLaunch(const LaunchShape&)>& iterate);

}  // namespace stripmlem
