// `simd`: the tuned CPU schedule of common/schedules/tuned/lanes.h on Highway's SIMD types. Those
// are in common/schedules/tuned/highway.hpp, which `simd-cells` uses too.
#include "common/schedules/tuned/lane_backend.hpp"

namespace stripmlem {

std::vector<BackendInfo> simd_backends() {
  return {{.name = "simd",
           .summary = "sorted events, one per lane of Highway's SIMD types",
           .has_bitwise = true,
           .has_isa = true,
           .devices = highway_devices,
           .create =
               [](const Scanner& scanner, EventSpan events, const Settings& settings) {
                 const Isa isa = choose_isa(settings.isa);
                 return std::make_unique<LaneBackend>(scanner, events, settings,
                                                      highway_kernel(isa, settings.bitwise),
                                                      Placement{settings.threads, isa_name(isa)});
               },
           .api = "Highway",
           .schedule = "tuned"}};
}

}  // namespace stripmlem
