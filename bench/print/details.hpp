// What --details and the Markdown file add to the summary, and the CSV file.
#pragma once

#include "bench/analyse/analysis.hpp"
#include "bench/data/context.hpp"
#include "bench/print/table.hpp"

namespace stripmlem {

/// The machine, the build and the problem.
std::string context_details(const Context& context, Style style);

/// All columns of the rows of one number of events, and the two factors of each GPU's lead.
std::string detailed_tables(const Analysis& analysis, double peak_flops, Style style);

/// The devices' names, the signs of a busy machine, and why back ends did not run.
std::string detailed_notes(const Context& context, Rows rows, const Skipped& skipped, Style style);

Table csv_table(const Context& context, const Analysis& analysis);

}  // namespace stripmlem
