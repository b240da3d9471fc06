// The CPU's back ends. Each is one schedule's kernel in one dialect of vectors/.
#include "backends/cpu/cells.hpp"
#include "backends/cpu/tuned_backend.hpp"
#include "backends/cpu/warp_backend.hpp"

namespace stripmlem {
namespace {

std::vector<Device> highway_devices() {
  highway_kernel(supported_isas().front(), false);  // Throws if the build has no code for this CPU.
  return host_devices();
}

template <WarpKernel (*Kernel)(Isa)>
std::unique_ptr<Backend> make_warp(const Scanner& scanner, EventSpan events, Settings settings) {
  const bool is_scalar = settings.isa == kScalarIsa;
  if (is_scalar) settings.isa.clear();
  return std::make_unique<CpuWarpBackend>(
      scanner, events, settings,
      is_scalar ? scalar_warp_kernel() : Kernel(choose_isa(settings.isa)));
}

std::unique_ptr<Backend> make_omp_simd(const Scanner& scanner, EventSpan events,
                                       const Settings& settings) {
  if (settings.isa == kScalarIsa) {
    return std::make_unique<LaneBackend>(
        scanner, events, settings, scalar_kernel(),
        Placement{settings.threads, isa_name(supported_isas().front()) + " scalar"});
  }
  const Isa isa = choose_isa(settings.isa);
  return std::make_unique<LaneBackend>(scanner, events, settings,
                                       loop_kernel(isa, settings.bitwise),
                                       Placement{settings.threads, describe_loops(isa)});
}

std::unique_ptr<Backend> make_simd(const Scanner& scanner, EventSpan events,
                                   const Settings& settings) {
  const Isa isa = choose_isa(settings.isa);
  return std::make_unique<LaneBackend>(scanner, events, settings,
                                       highway_kernel(isa, settings.bitwise),
                                       Placement{settings.threads, isa_name(isa)});
}

}  // namespace

std::vector<BackendInfo> cpu_backends() {
  return {{.name = "omp",
           .summary = "paper's code, scalar",
           .has_bitwise = true,
           .has_isa = true,
           .devices = host_devices,
           .create = make_omp,
           .api = "OpenMP",
           .schedule = "paper"},
          {.name = "omp-warp",
           .summary = "unsorted, SIMD pragma",
           .has_isa = true,
           .devices = host_devices,
           .create = make_warp<loop_warp_kernel>,
           .api = "OpenMP",
           .schedule = "warp"},
          {.name = "simd-warp",
           .summary = "unsorted, SIMD types",
           .has_isa = true,
           .devices = highway_devices,
           .create = make_warp<highway_warp_kernel>,
           .has_scalar = true,
           .api = "Highway",
           .schedule = "warp"},
          {.name = "omp-simd",
           .summary = "sorted, SIMD pragma",
           .has_bitwise = true,
           .has_isa = true,
           .devices = host_devices,
           .create = make_omp_simd,
           .has_scalar = true,
           .api = "OpenMP",
           .schedule = "tuned"},
          {.name = "simd",
           .summary = "sorted, SIMD types",
           .has_bitwise = true,
           .has_isa = true,
           .devices = highway_devices,
           .create = make_simd,
           .api = "Highway",
           .schedule = "tuned"},
          {.name = "simd-cells",
           .summary = "shared P, SIMD types",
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
