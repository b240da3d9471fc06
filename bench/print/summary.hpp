// What a run prints by default.
#pragma once

#include "bench/analyse/analysis.hpp"
#include "bench/data/context.hpp"
#include "bench/print/table.hpp"

namespace stripmlem {

/// The machine and the problem, in one line if they are the usual ones.
std::string title(const Context& context, std::uint64_t events);

/// The time, the speed-up and the validation of the rows of one number of events. The rows of a GPU
/// that has several APIs are a matrix. The speed-up is over `base`, or else over the first row.
std::string summary_tables(const Analysis& analysis, const std::string& base, Style style);

/// A line for each failure and each mark, and the changes against the baseline.
std::string summary_notes(const Analysis& analysis, const Baseline& baseline, Style style);

/// The names of back ends, with that of an API in place of all its own.
std::vector<std::string> by_api(std::vector<std::string> names);

/// A line for each reason that keeps a GPU from running, and one for all else that did not run.
std::string skipped_note(const Skipped& skipped, Style style);

}  // namespace stripmlem
