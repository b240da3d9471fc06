#pragma once

#include "common/ranks.hpp"
#include "reconstruction/checks/sample_fit.hpp"

namespace stripmlem {

/// Adds a sample of all ranks' `delayed` events to `samples`. Throws InputError if they cannot be
/// the randoms among so many `events`.
void sample_delayed(EventSpan delayed, const Ranks& ranks, std::uint64_t events, Samples& samples);

}  // namespace stripmlem
