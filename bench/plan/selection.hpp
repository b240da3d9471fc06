// Which back ends run on which devices.
#pragma once

#include <string>
#include <vector>

#include "backends/list.hpp"
#include "bench/data/options.hpp"
#include "bench/data/result.hpp"

namespace stripmlem {

/// One row of the table, for each number of events.
struct Candidate {
  const BackendInfo* info;
  Device device;
  Settings settings;
  double driver_seconds = 0;  ///< What its API took to start, and to list its devices.

  /// The API whose context it uses.
  std::string context() const { return device.context.empty() ? info->api : device.context; }
};

/// Whether two APIs' devices are one GPU.
bool same_gpu(const Device& a, const Device& b);

/// Why the other rows of its context cannot run after a row's device fault.
inline std::string unusable_after(const Result& guilty) {
  return "the device is unusable after the fault in " + guilty.backend;
}

/// Frees the GPUs of all APIs but those of `next`, if any of those needs a GPU: in
/// exclusive-process mode it admits one at a time. No back end of another API may be alive.
void release_other_apis(std::span<const Candidate> next);

/// Whether a row is the candidate's, for any number of events.
bool is_row_of(const Result& row, const Candidate& candidate);

bool runs_by_default(const BackendInfo& info, const Device& device);

struct Selection {
  std::vector<Candidate> candidates;
  Skipped skipped;
};

/// Throws InputError if a back end that was named cannot run, or if nothing can. Where the options
/// name none, it chooses from `backends`.
Selection select(const BenchOptions& options, const Ranks& ranks,
                 const std::vector<BackendInfo>& backends = all_backends());

}  // namespace stripmlem
