// Our times in the layout of the paper's table.
#pragma once

#include <span>

#include "bench/run/result.hpp"
#include "bench/run/table.hpp"

namespace stripmlem {

/// One row per number of events. With a GPU it has the paper's columns, and otherwise one column
/// per back end.
Table paper_table(std::span<const Result> results);
/// Says which GPU that table shows. It is empty unless the GPU's API ran on several.
std::string paper_gpu_note(std::span<const Result> results);

}  // namespace stripmlem
