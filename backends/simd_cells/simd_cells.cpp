// `simd-cells`: the cells schedule of common/schedules/cells on Highway's SIMD types.
#include "common/schedules/cells/cpu_backend.hpp"
#include "common/schedules/tuned/lane_backend.hpp"

namespace stripmlem {

std::vector<BackendInfo> simd_cells_backends() {
  return {{.name = "simd-cells",
           .summary = "another algorithm: similar events share their kernel through a polynomial",
           .has_bitwise = true,
           .has_isa = true,
           .bytes_per_event = 26,
           .devices = highway_devices,
           .create = make_cpu_cells,
           .same_work = false,
           .api = "Highway",
           .schedule = "cells"}};
}

}  // namespace stripmlem
