// Results as text, Markdown and CSV.
#pragma once

#include <span>
#include <string>

#include "bench/measuring/selection.hpp"
#include "bench/run/machine.hpp"
#include "bench/run/result.hpp"

namespace stripmlem {

struct Style {
  bool markdown = false;
  std::size_t width = SIZE_MAX;  ///< Of a terminal. Tables drop columns to fit it.
};

inline constexpr Style kMarkdown = {.markdown = true};

/// The table for one number of events, with its failures and the published times below it.
std::string size_report(const Context& context, std::span<const Result> results, double peak_flops,
                        Style style);

/// What follows all sizes: the paper's table if asked for, the devices, the back ends that did not
/// run, and what the largest size's rows say.
std::string closing_report(const Context& context, std::span<const Result> results, bool paper,
                           const Skipped& skipped, Style style);

std::string csv_report(const Context& context, std::span<const Result> results);

std::string paragraph(const std::string& text, Style style);

}  // namespace stripmlem
