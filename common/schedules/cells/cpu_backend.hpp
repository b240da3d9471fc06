#pragma once

#include "common/backend.hpp"

namespace stripmlem {

/// The cells schedule in Highway's SIMD types, or the tuned one if the events are too sparse for
/// it.
std::unique_ptr<Backend> make_cpu_cells(const Scanner& scanner, EventSpan events,
                                        const Settings& settings);

}  // namespace stripmlem
