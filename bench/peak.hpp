#pragma once

#include "common/ranks.hpp"

namespace stripmlem {

/// The single-precision FLOP/s that `threads` threads on each rank reach with nothing but
/// independent FMAs in the CPU's widest vectors: the best of several runs of 20 ms or more.
double measure_peak_flops(int threads, const Ranks& ranks);

}  // namespace stripmlem
