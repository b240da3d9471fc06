// What a partial JSON file holds so that --resume can carry on from it.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "bench/data/context.hpp"
#include "bench/data/json_text.hpp"
#include "bench/plan/partial_file.hpp"
#include "bench/plan/selection.hpp"

namespace stripmlem {

/// The rows in full, and all that must be the same in a run that carries on from them.
Json saved_run(const Context& context, std::span<const Result> rows,
               const std::vector<std::string>& companions);

/// A run that was stopped.
struct ResumedRun {
  PartialFile file;  ///< Without a name if there is none.
  std::vector<Result> rows;
  std::vector<std::string> companions;  ///< The checksums of its other partial files.
};

/// Takes the newest partial file of `json` that is of the problem, build, machine and settings of
/// `context`. Files of runs that are under way do not count. Throws InputError if there are only
/// others, or if the file has a row that is not among the candidates and sizes.
ResumedRun find_earlier(const std::string& json, const Context& context,
                        std::span<const Candidate> candidates,
                        std::span<const std::uint64_t> sizes);

}  // namespace stripmlem
