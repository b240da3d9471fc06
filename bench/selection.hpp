// Which back ends run on which devices.
#pragma once

#include <string>
#include <vector>

#include "bench/options.hpp"

namespace stripmlem {

/// One row of the table, for each number of events.
struct Candidate {
  const BackendInfo* info;
  Device device;
  Settings settings;
};

struct Selection {
  std::vector<Candidate> candidates;
  /// One line for each reason why back ends cannot run.
  std::vector<std::string> skipped;
};

/// Throws InputError if a back end that was named cannot run, or if nothing can.
Selection select(const BenchOptions& options, const Ranks& ranks);

/// The text of --list.
std::string list_backends();

}  // namespace stripmlem
