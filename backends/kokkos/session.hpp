// Finding Kokkos's devices, and starting it.
#pragma once

#include <vector>

#include "common/backend.hpp"

namespace stripmlem::kokkos {

/// Those of the default execution space, without starting Kokkos. Throws Unavailable if none.
std::vector<Device> list_devices();

/// Starts Kokkos unless it runs already, and stops it when the process exits. It can start only
/// once, so the first call fixes the device and the most threads.
void start(const Settings& settings);

/// Makes Kokkos's GPU the current one again. Before 4.2, Kokkos does not notice that another back
/// end has changed it.
void select_device();

}  // namespace stripmlem::kokkos
