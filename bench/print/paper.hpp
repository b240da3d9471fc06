// The answer to the paper's question, in the layout of its table.
#pragma once

#include "bench/analyse/analysis.hpp"
#include "bench/print/table.hpp"

namespace stripmlem {

/// The table at each number of events, and the GPU's lead at the largest. The published figures
/// stand beside a run of the paper's problem. It is empty if the run has none of the table's rows.
std::string paper_report(const Analysis& analysis, bool is_paper_problem, Style style);

}  // namespace stripmlem
