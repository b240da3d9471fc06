// From an API's ComputeDevice to its back ends.
#pragma once

#include "backends/gpu/compute_device.hpp"

namespace stripmlem {

inline const char* schedule_name(Schedule schedule) {
  return std::array{"thread", "warp", "scanline", "tuned", "cells"}.at(static_cast<int>(schedule));
}

/// The BackendInfo of `<api>-thread`, `-warp`, `-scanline`, `-tuned` or `-cells`, less its
/// functions. `api` is as in BackendInfo.
BackendInfo describe_schedule(const std::string& api, Schedule schedule);

inline std::vector<BackendInfo> for_each_schedule(BackendInfo (*describe)(Schedule)) {
  return {describe(Schedule::kThread), describe(Schedule::kWarp), describe(Schedule::kScanline),
          describe(Schedule::kTuned), describe(Schedule::kCells)};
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
