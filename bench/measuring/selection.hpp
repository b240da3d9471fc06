// Which back ends run on which devices.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "backends/list.hpp"
#include "bench/run/options.hpp"
#include "bench/run/result.hpp"

namespace stripmlem {

/// One row of the table, for each number of events.
struct Candidate {
  const BackendInfo* info;
  Device device;
  Settings settings;
  bool first_size_only = false;
};

/// In exclusive-process mode, a GPU admits one API at a time. No back end of another may be alive.
void release_other_apis(const BackendInfo& next);

/// Whether a row is the candidate's, for any number of events.
bool is_row_of(const Result& row, const Candidate& candidate);

/// The back ends that cannot run, by reason.
using Skipped = std::map<std::string, std::vector<std::string>>;

/// Lists a back end under a reason, once.
void add_skipped(Skipped& skipped, const std::string& backend, const std::string& reason);

struct Selection {
  std::vector<Candidate> candidates;
  Skipped skipped;
};

/// Throws InputError if a back end that was named cannot run, or if nothing can. Where the options
/// name none, it chooses from `backends`.
Selection select(const BenchOptions& options, const Ranks& ranks,
                 const std::vector<BackendInfo>& backends = all_backends());

/// The text of --list.
std::string list_backends(std::size_t width = SIZE_MAX);

}  // namespace stripmlem
