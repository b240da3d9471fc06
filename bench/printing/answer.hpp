// What a run's rows say about the paper's question, by the rules that the report shares.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "bench/run/result.hpp"
#include "bench/run/table.hpp"

namespace stripmlem {

/// The findings in sentences. Rows that failed, or whose GPU was throttled or shared, enter none.
std::vector<std::string> answer(std::span<const Result> results, bool is_paper_problem);

/// The speed of each schedule in one lane, in vectors and on a GPU, without empty lines and
/// columns. Nothing if it would compare nothing.
std::optional<Table> answer_table(std::span<const Result> results);

}  // namespace stripmlem
