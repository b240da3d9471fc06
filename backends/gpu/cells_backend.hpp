#pragma once

#include "backends/gpu/device_backend.hpp"

namespace stripmlem {

/// The cells schedule on `device`, which it takes over. Null if the events are too sparse for
/// cells.
std::unique_ptr<DeviceBackend> make_cells_backend(std::unique_ptr<ComputeDevice>& device,
                                                  const Scanner& scanner, EventSpan events,
                                                  const Settings& settings);

}  // namespace stripmlem
