#pragma once

#include <span>
#include <string>

#include "bench/run/machine.hpp"
#include "bench/run/result.hpp"

namespace stripmlem {

/// Google Benchmark's JSON, in which each whole iteration is a repetition (docs/formats.md). A
/// partial file also lists the checksums of its `companions`, which are the run's other partial
/// files.
std::string json_report(const Context& context, std::span<const Result> results,
                        const std::vector<std::string>& companions = {});

}  // namespace stripmlem
