// Whether the compiler has vectorised the kernel of plain loops. It may fail to without a word.
#pragma once

#include <string>

#include "common/schedules/tuned/lane_backend.hpp"

namespace stripmlem {

/// How many times as long `kernel` takes as `yardstick`, at best, on a few compact groups.
double time_ratio(const LaneKernel& kernel, const LaneKernel& yardstick);

/// The instruction set of loop_kernel() for a row of the table. It says so if the loops are several
/// times as slow as Highway's SIMD types.
std::string describe_loops(Isa isa);

}  // namespace stripmlem
