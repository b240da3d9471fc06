#include "bench/report.hpp"

#include <fmt/format.h>

#include "bench/paper.hpp"
#include "bench/table.hpp"
#include "cli/flags.hpp"
#include "common/io/text.hpp"

namespace stripmlem {
namespace {

constexpr const char* kOtherAlgorithm =
    "* Another algorithm, with less arithmetic: compare devices and APIs by the other rows.";

std::string render(const Table& table, Style style) {
  return style == Style::kText ? table.text() : fmt::format("\n{}", table.markdown());
}

/// Three significant digits or more, with no exponent.
std::string digits(std::optional<double> value) {
  if (!value) return "-";
  return fmt::format("{:.{}f}", *value, *value >= 100 ? 0 : *value >= 10 ? 1 : *value >= 1 ? 2 : 3);
}

double million_events_per_second(const Result& r) {
  return static_cast<double>(r.events) / r.median() / 1e6;
}

std::string status(const Result& r) {
  if (!r.passed()) return "FAIL";
  return r.verdict && r.verdict->bracketed ? "pass (edge)" : "pass";
}

/// A CPU's number shows only where a back end has several.
std::string device_cell(const Result& r, std::span<const Result> results) {
  const bool alone = std::ranges::none_of(results, [&](const Result& other) {
    return other.backend == r.backend && other.device_number != r.device_number &&
           !other.device.is_gpu;
  });
  const std::string kind = device_kind(r.device);
  return kind == "CPU" && alone ? kind : fmt::format("{} {}", kind, r.device_number);
}

/// Each GPU row's lead over `simd`, as the product of the peaks' ratio and that of their use.
std::string lead_report(std::span<const Result> results, Style style) {
  const auto has_cost = [](const Result& r) { return r.passed() && r.cost(); };
  const auto cpu = std::ranges::find(results, "simd", &Result::backend);
  if (cpu == results.end() || !has_cost(*cpu)) return "";
  Table table({"lead over simd", "device", "peak GFLOP/s", "lead", "= peak", "x use of it"},
              {2, 3, 4, 5});
  bool any = false;
  for (const Result& r : results) {
    if (!r.device.is_gpu || !has_cost(r)) continue;
    any = true;
    table.add({r.backend, device_cell(r, results), digits(r.peak_flops / 1e9),
               digits(cpu->median() / r.median()), digits(r.peak_flops / cpu->peak_flops),
               digits(*cpu->cost() / *r.cost())});
  }
  return any ? fmt::format("{}{}", style == Style::kText ? "\n" : "", render(table, style)) : "";
}

Table::Row make_row(const Result& r, std::span<const Result> results) {
  Table::Row row = {r.label(), device_cell(r, results),
                    r.placement.threads > 0 ? std::to_string(r.placement.threads) : "-",
                    r.placement.isa};
  if (r.passed()) {
    row.insert(row.end(), {digits(1e3 * r.median()),
                           r.seconds.size() > 1 ? fmt::format("{:.1f}%", 100 * r.spread()) : "-",
                           std::to_string(r.seconds.size()), digits(1e3 * r.setup_seconds),
                           digits(million_events_per_second(r)), digits(speed_up(r, results)),
                           digits(r.cost())});
  } else {
    row.insert(row.end(), 7, "-");  // A wrong result has no time.
  }
  row.push_back(r.verdict ? fmt::format("{:.1e}", r.verdict->comparison.l2) : "-");
  row.push_back(r.verdict ? std::to_string(r.verdict->comparison.median_ulp) : "-");
  row.push_back(status(r));
  return row;
}

}  // namespace

std::string paragraph(const std::string& text, Style style) {
  return style == Style::kText ? text + "\n" : fmt::format("\n{}\n", escape_markdown(text));
}

std::optional<double> speed_up(const Result& result, std::span<const Result> results) {
  const auto baseline = std::ranges::find_if(results, [&](const Result& r) {
    return r.backend == "omp" && r.events == result.events &&
           r.asked_threads == result.asked_threads;
  });
  if (baseline == results.end() || !baseline->passed() || !result.passed()) return std::nullopt;
  return baseline->median() / result.median();
}

std::string size_report(const Context& context, std::span<const Result> results, double peak_flops,
                        Style style) {
  Table::Row header = {"back end",  "device",    "threads", "ISA",  "ms/iter",  "spread", "n",
                       "set-up ms", "Mevents/s", "vs omp",  "cost", "L2 error", "ULP",    "result"};
  if (context.bitwise) header.emplace_back("digest");
  Table table(header, {2, 4, 5, 6, 7, 8, 9, 10, 11, 12});
  std::string notes;
  for (const Result& r : results) {
    Table::Row row = make_row(r, results);
    if (context.bitwise) row.push_back(r.digest);
    table.add(row);
    if (!r.passed()) notes += paragraph(r.backend + " failed: " + r.failure, style);
  }
  if (!std::ranges::all_of(results, &Result::same_work)) notes += paragraph(kOtherAlgorithm, style);
  const Result& first = results.front();
  if (const auto p = published(first.events); p && context.is_paper_problem) {
    notes += paragraph(fmt::format("{}:\n  CPU {:.2f} ms, GPU thread {:.2f} ms, GPU warp {:.2f} ms",
                                   kPublishedOn, p->cpu, p->gpu_thread, p->gpu_warp),
                       style);
  }
  const std::string title = fmt::format(
      "{} events, {:.0f} pixels each; FMA peak {:.0f} GFLOP/s", format_count(first.events),
      static_cast<double>(first.pixels) / static_cast<double>(first.events), peak_flops / 1e9);
  return (style == Style::kText ? "\n" : "\n## ") + title + "\n" + render(table, style) + notes +
         lead_report(results, style);
}

std::string closing_report(std::span<const Result> results, bool paper,
                           const std::vector<std::string>& skipped, Style style) {
  std::string text;
  if (paper) {
    text = std::string(style == Style::kText ? "\n" : "\n## ") +
           "The paper's table: milliseconds per iteration\n" + render(paper_table(results), style) +
           paragraph(std::string(kPublishedOn) + ": the last three columns.", style);
    if (!std::ranges::all_of(results, &Result::same_work))
      text += paragraph(kOtherAlgorithm, style);
  }
  std::set<std::string> notes;
  for (const Result& r : results) {
    const std::string api = r.backend.substr(0, r.backend.find('-'));
    if (r.device.is_gpu || api == "opencl") {
      notes.insert(fmt::format("{} {} {} is {}", api, device_kind(r.device), r.device_number,
                               r.device.name));
    }
  }
  if (style == Style::kText && !(notes.empty() && skipped.empty())) text += "\n";
  for (const std::string& note : notes) text += paragraph(note, style);
  for (const std::string& line : skipped) text += paragraph("Not run: " + line, style);
  return text;
}

std::string csv_report(std::span<const Result> results, bool partial) {
  Table table({"backend",   "device",        "device_kind", "isa",       "result",   "digest",
               "failure",   "events",        "threads",     "median_ms", "spread",   "samples",
               "setup_ms",  "mevents_per_s", "speedup",     "cost",      "l2_error", "max_error",
               "sum_error", "median_ulp",    "max_ulp",     "same_work", "run"},
              {});
  const auto number = [](std::optional<double> x) { return x ? fmt::format("{:.6g}", *x) : ""; };
  for (const Result& r : results) {
    Table::Row row = {r.backend,
                      r.device.name,
                      lower_case(device_kind(r.device)),
                      r.placement.isa,
                      status(r),
                      r.digest,
                      r.failure,
                      std::to_string(r.events),
                      std::to_string(r.placement.threads)};
    if (r.passed()) {
      row.insert(
          row.end(),
          {number(1e3 * r.median()), r.seconds.size() > 1 ? number(r.spread()) : "",
           std::to_string(r.seconds.size()), number(1e3 * r.setup_seconds),
           number(million_events_per_second(r)), number(speed_up(r, results)), number(r.cost())});
    }
    row.resize(16);
    if (r.verdict) {
      const Comparison& c = r.verdict->comparison;
      row.insert(row.end(), {number(c.l2), number(c.peak), number(c.sum),
                             std::to_string(c.median_ulp), std::to_string(c.max_ulp)});
    }
    row.resize(21);
    row.emplace_back(r.same_work ? "yes" : "no");
    row.emplace_back(partial ? "partial" : "complete");
    table.add(row);
  }
  return table.csv();
}

}  // namespace stripmlem
