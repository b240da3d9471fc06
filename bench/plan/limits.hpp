// What would fail in the middle of long work is refused before it.
#pragma once

#include "bench/plan/selection.hpp"

namespace stripmlem {

/// Throws InputError if an output cannot be written, or would replace an input.
void check_files(const BenchOptions& options);

/// Throws InputError if the run would not fit the memory, a device or a results file.
void check_limits(const BenchOptions& options, std::span<const Candidate> candidates,
                  const Scanner& scanner, std::span<const std::uint64_t> sizes, const Ranks& ranks);

}  // namespace stripmlem
