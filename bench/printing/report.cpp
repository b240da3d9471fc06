#include "bench/printing/report.hpp"

#include <fmt/format.h>

#include <numeric>

#include "backends/list.hpp"
#include "bench/printing/answer.hpp"
#include "bench/printing/columns.hpp"
#include "bench/printing/paper.hpp"
#include "bench/run/table.hpp"
#include "cli/flags.hpp"
#include "common/errors/message.hpp"
#include "io/text.hpp"

namespace stripmlem {
namespace {

constexpr const char* kOtherAlgorithm =
    "* Another algorithm, with less arithmetic: compare these rows only with each other.";

std::string heading(const std::string& title, Style style) {
  return (style.markdown ? "\n## " : "\n") + title + "\n";
}

std::string render(const Table& table, Style style, const std::vector<std::size_t>& expendable) {
  return style.markdown ? std::string(1, '\n') + table.markdown()
                        : table.text(style.width, expendable);
}

/// `cell` is Column::table_cell or csv_cell, and `name` the matching Column::title or key.
Table fill(const std::vector<Column>& chosen, std::span<const Result> results,
           std::string Column::*name, std::string (Column::*cell)(const Result&) const) {
  Table::Row header;
  std::set<std::size_t> numeric;
  for (const Column& column : chosen) {
    if (column.numeric) numeric.insert(header.size());
    header.push_back(column.*name);
  }
  Table table(header, numeric);
  for (const Result& result : results) {
    Table::Row row;
    for (const Column& column : chosen) row.push_back((column.*cell)(result));
    table.add(row);
  }
  return table;
}

bool is_left_out(const Column& column, std::span<const Result> results) {
  return column.optional &&
         std::ranges::all_of(results, [&](const Result& r) { return column.csv_cell(r).empty(); });
}

std::string main_table(std::span<const Result> results, Style style) {
  std::vector<Column> shown = columns(results);
  std::erase_if(shown, [&](const Column& column) {
    return column.title.empty() || is_left_out(column, results);
  });
  std::vector<std::size_t> expendable(shown.size());
  std::iota(expendable.rbegin(), expendable.rend(), 0);
  std::ranges::stable_sort(expendable, {}, [&](std::size_t i) { return shown[i].need; });
  expendable.pop_back();
  return render(fill(shown, results, &Column::title, &Column::table_cell), style, expendable);
}

/// The lead of each GPU row over `baseline`, which has the same algorithm. It is the product of the
/// peaks' ratio and that of their use.
std::string lead_table(std::span<const Result> results, const std::string& baseline, Style style) {
  const auto has_cost = [](const Result& r) { return r.passed() && r.cost(); };
  const auto cpu = std::ranges::find(results, baseline, &Result::backend);
  if (cpu == results.end() || !has_cost(*cpu)) return "";
  Table table({"lead over " + baseline, "device", "peak GFLOP/s", "lead", "= peak", "x use of it"},
              {2, 3, 4, 5});
  bool any = false;
  for (const Result& r : results) {
    if (!r.device.is_gpu || !has_cost(r) || r.same_work != cpu->same_work) continue;
    any = true;
    table.add({r.backend, device_cell(r, results), digits(r.peak_flops / 1e9),
               digits(cpu->median() / r.median()), digits(r.peak_flops / cpu->peak_flops),
               digits(*cpu->cost() / *r.cost())});
  }
  if (!any) return "";
  return fmt::format("{}{}", style.markdown ? "" : "\n", render(table, style, {2, 5, 4, 1}));
}

std::string paper_report(std::span<const Result> results, Style style) {
  const Table table = paper_table(results);
  std::vector<std::size_t> expendable(table.columns() - 2);  // From the right.
  std::iota(expendable.rbegin(), expendable.rend(), 2);
  std::string text = heading("The paper's table: milliseconds per iteration", style) +
                     render(table, style, expendable);
  if (text.find("published") != text.npos) {
    text += paragraph(std::string(kPublishedOn) + ": the last three columns.", style);
  }
  if (text.find('!') != text.npos) text += paragraph("! The GPU was throttled or shared.", style);
  if (const std::string note = paper_gpu_note(results); !note.empty())
    text += paragraph(note, style);
  return std::ranges::all_of(results, &Result::same_work)
             ? text
             : text + paragraph(kOtherAlgorithm, style);
}

/// The names of back ends, with that of a GPU API in place of all its own.
std::vector<std::string> by_api(std::vector<std::string> names) {
  for (const std::string title : {"CUDA", "HIP", "SYCL", "OpenCL", "Kokkos"}) {
    const auto is_own = [&](const std::string& name) { return api_of(name) == lower_case(title); };
    const auto all = std::ranges::count_if(all_backends(), is_own, &BackendInfo::name);
    if (all == 0 || std::ranges::count_if(names, is_own) < all) continue;
    std::erase_if(names, is_own);
    names.push_back(title);
  }
  return names;
}

}  // namespace

std::string paragraph(const std::string& text, Style style) {
  return style.markdown ? fmt::format("\n{}\n", escape_markdown(text)) : text + "\n";
}

std::string size_report(const Context& context, std::span<const Result> results, double peak_flops,
                        Style style) {
  std::string notes;
  for (const Result& r : results) {
    if (!r.passed()) notes += paragraph(r.backend + " failed: " + r.failure, style);
    if (const std::string trouble = r.conditions.trouble(); !trouble.empty()) {
      notes += paragraph(fmt::format("During {}, {}.", r.backend, trouble), style);
    }
    if (r.conditions.power_limited) {
      notes += paragraph(
          "During " + r.backend + ", the GPU was at its power limit, which is normal under load.",
          style);
    }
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
  return heading(title, style) + main_table(results, style) + notes +
         lead_table(results, "simd", style) + lead_table(results, "simd-cells", style);
}

std::string closing_report(const Context& context, std::span<const Result> results, bool paper,
                           const Skipped& skipped, bool busy, Style style) {
  std::string text = paper ? paper_report(results, style) : "";
  std::set<std::string> notes;
  for (const Result& r : results) {
    if (r.device.is_gpu || r.api() == "opencl" || r.api() == "sycl") {
      notes.insert(fmt::format("{} {} {} is {}", r.api(), device_kind(r.device), r.device_number,
                               r.device.name));
    }
  }
  if (!style.markdown && !(notes.empty() && skipped.empty())) text += "\n";
  for (const std::string& note : notes) text += paragraph(note, style);
  for (const auto& [reason, names] : skipped) {
    text += paragraph(fmt::format("Not run: {}: {}", listed(by_api(names)), reason), style);
  }
  if (results.empty()) return text;

  const std::uint64_t events = results.back().events;
  text += heading(fmt::format("What this run found at {} events", format_count(events)), style);
  for (const std::string& sentence : answer(results, context.is_paper_problem, busy)) {
    text += paragraph(sentence, style);
  }
  return text;
}

std::string csv_report(const Context& context, std::span<const Result> results) {
  std::vector<Column> all = columns(results);
  const auto add = [&](const char* key, const std::string& text) {
    all.push_back({"", key, false, 0, [=](const Result&) { return Column::Value{text}; }});
  };
  add("run", context.partial ? "partial" : "complete");
  add("busy", context.busy);
  for (const char* key : {"scanner", "cpu", "commit"}) add(key, context.fact(key));
  std::vector<Column> ordered;
  // Scripts may count the columns, so those of release 1.1.0 are always there, and come first.
  for (const char* key :
       {"backend",   "device",        "device_kind", "isa",       "result",   "digest",
        "failure",   "events",        "threads",     "median_ms", "spread",   "samples",
        "setup_ms",  "mevents_per_s", "speedup",     "cost",      "l2_error", "max_error",
        "sum_error", "median_ulp",    "max_ulp",     "same_work", "run",      "device_ms",
        "joules",    "trouble",       "busy",        "scanner",   "cpu",      "commit"}) {
    const Column& column = *std::ranges::find(all, key, &Column::key);
    if (column.key == "digest" || !is_left_out(column, results)) ordered.push_back(column);
  }
  return fill(ordered, results, &Column::key, &Column::csv_cell).csv();
}

}  // namespace stripmlem
