// `omp-simd`: the tuned CPU schedule of common/schedules/tuned/lanes.h with `#pragma omp simd`
// loops in place of vector types. Those are in common/schedules/arithmetic/loop_dialect.h.
#include "common/platform/machine.hpp"
#include "common/schedules/tuned/calibration.hpp"
#include "common/schedules/tuned/lane_backend.hpp"

namespace stripmlem {

std::vector<BackendInfo> omp_simd_backends() {
  return {{.name = "omp-simd",
           .summary = "sorted events, one per lane of `omp simd` loops; no intrinsics",
           .has_bitwise = true,
           .has_isa = true,
           .devices = host_devices,
           .create =
               [](const Scanner& scanner, EventSpan events, const Settings& settings) {
                 if (settings.isa == kScalarIsa) {
                   return std::make_unique<LaneBackend>(
                       scanner, events, settings, scalar_kernel(),
                       Placement{settings.threads, isa_name(supported_isas().front()) + " scalar"});
                 }
                 const Isa isa = choose_isa(settings.isa);
                 return std::make_unique<LaneBackend>(
                     scanner, events, settings, loop_kernel(isa, settings.bitwise),
                     Placement{settings.threads, describe_loops(isa)});
               },
           .has_scalar = true,
           .api = "OpenMP",
           .schedule = "tuned"}};
}

}  // namespace stripmlem
