// From an API's ComputeDevice to its four back ends.
#pragma once

#include "backends/gpu/compute_device.hpp"

namespace stripmlem {

/// The BackendInfo of `<api>-thread`, `-warp`, `-tuned` or `-cells`, less its functions. `api` is
/// as in BackendInfo.
BackendInfo describe_schedule(const std::string& api, Schedule schedule);

/// An API's four back ends.
inline std::vector<BackendInfo> for_each_schedule(BackendInfo (*describe)(Schedule)) {
  return {describe(Schedule::kThread), describe(Schedule::kWarp), describe(Schedule::kTuned),
          describe(Schedule::kCells)};
}

/// Whether the tuned kernel is sure to do all the work. Cells have no bitwise mode of their own.
inline bool runs_as_tuned(Schedule schedule, const Settings& settings) {
  return schedule == Schedule::kTuned || (schedule == Schedule::kCells && settings.bitwise);
}

/// Sets a schedule up on `device`. Cells fall back to the tuned schedule as `simd-cells` does.
std::unique_ptr<Backend> make_device_backend(std::unique_ptr<ComputeDevice> device,
                                             Schedule schedule, const Scanner& scanner,
                                             EventSpan events, const Settings& settings);

}  // namespace stripmlem
