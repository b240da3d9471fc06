// Results as text, Markdown and CSV.
#pragma once

#include <span>
#include <string>

#include "bench/machine.hpp"
#include "bench/result.hpp"

namespace stripmlem {

enum class Style { kText, kMarkdown };

/// The table for one number of events, with its failures and the published times below it.
std::string size_report(const Context& context, std::span<const Result> results, double peak_flops,
                        Style style);

/// What follows all sizes: the paper's table if asked for, and the back ends that did not run.
std::string closing_report(std::span<const Result> results, bool paper,
                           const std::vector<std::string>& skipped, Style style);

std::string csv_report(std::span<const Result> results, bool partial = false);

std::string paragraph(const std::string& text, Style style);

/// The time of `omp` on the same events and threads over this result's, if both passed.
std::optional<double> speed_up(const Result& result, std::span<const Result> results);

}  // namespace stripmlem
