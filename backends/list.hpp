#pragma once

#include <string_view>
#include <vector>

#include "common/backend.hpp"

namespace stripmlem {

/// Every back end, also those that cannot run here: their `devices` throws Unavailable.
const std::vector<BackendInfo>& all_backends();

/// Throws InputError, with the valid names, if there is no such back end.
const BackendInfo& find_backend(std::string_view name);

/// A back end's devices; none if it cannot run here.
std::vector<Device> devices_or_none(const BackendInfo& info);

/// Throws InputError, with the choices, unless the back end has a bitwise mode.
void require_bitwise(const BackendInfo& info);

/// `simd-cells`, or `omp-simd` on a CPU for which the build has no vector kernel.
const BackendInfo& fastest_on_cpu();
/// The one expected to be fastest here: a tuned schedule on a GPU if there is one, or else that.
/// Nothing is timed, whereas reconstruct() tries a GPU before it takes it.
/// It must have a device that `device` matches, as in matching_devices().
const BackendInfo& fastest_backend(const std::string& device = "");

}  // namespace stripmlem
