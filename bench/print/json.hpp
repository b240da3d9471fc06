#pragma once

#include <string>

#include "bench/analyse/analysis.hpp"
#include "bench/data/context.hpp"

namespace stripmlem {

/// Google Benchmark's JSON, in which each whole iteration is a repetition (docs/formats.md). A
/// partial file also lists the checksums of its `companions`, which are the run's other partial
/// files.
std::string json_report(const Context& context, const Analysis& analysis,
                        const std::vector<std::string>& companions = {});

}  // namespace stripmlem
