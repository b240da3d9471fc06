#pragma once

#include <functional>

#include "common/ranks.hpp"

namespace stripmlem {

struct PeakProbe {
  double flops = 0;
  double off_cpu = 0;  ///< The share of their time in which the threads did not run.
};

/// Each thread repeats `step`, which returns its flops, until `is_over`. The threads end together
/// and do unequal work, so fast cores do not wait for slow ones.
PeakProbe run_probe(int threads, const std::function<double()>& step,
                    const std::function<bool()>& is_over);

/// The single-precision FLOP/s that threads reach with nothing but independent FMAs in the CPU's
/// widest SIMD, over all ranks. It is the best of three probes of 10 ms.
PeakProbe probe_peak(int threads, const Ranks& ranks);

/// The same for a GPU, through the back end's own API. It is 0 if that has no probe.
double probe_peak(const BackendInfo& info, const Settings& settings, const Ranks& ranks);

}  // namespace stripmlem
