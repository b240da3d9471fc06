// What a partial JSON file holds so that --resume can carry on from it.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "bench/run/machine.hpp"
#include "bench/run/partial_file.hpp"
#include "bench/run/rules.hpp"

namespace stripmlem {

/// The rows in full, and all that must be the same in a run that carries on from them.
Json saved_run(const Context& context, std::span<const Result> rows,
               const std::vector<std::string>& companions);

/// A run that was stopped.
struct Earlier {
  PartialFile file;  ///< Without a name if there is none.
  std::vector<Result> rows;
  std::vector<std::string> companions;  ///< The checksums of its other partial files.
};

/// Takes the newest partial file of `json` that is of the problem, build, machine and settings of
/// `context`. Files of runs that are under way do not count. Throws InputError if there are only
/// others.
Earlier find_earlier(const std::string& json, const Context& context);

}  // namespace stripmlem
