#include "bench/print/details.hpp"

#include <fmt/format.h>

#include <numeric>

#include "bench/print/columns.hpp"
#include "bench/print/summary.hpp"
#include "cli/flags.hpp"
#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

/// `cell` is Column::table_cell or csv_cell, and `name` the matching Column::title or key.
Table fill(const std::vector<Column>& chosen, Rows rows, std::string Column::*name,
           std::string (Column::*cell)(const Result&) const) {
  Table::Row header;
  std::set<std::size_t> numeric;
  for (const Column& column : chosen) {
    if (column.numeric) numeric.insert(header.size());
    header.push_back(column.*name);
  }
  Table table(header, numeric);
  for (const Result& row : rows) {
    Table::Row cells;
    for (const Column& column : chosen) cells.push_back((column.*cell)(row));
    table.add(cells);
  }
  return table;
}

bool is_empty(const Column& column, Rows rows) {
  return std::ranges::all_of(rows, [&](const Result& r) { return column.csv_cell(r).empty(); });
}

/// Such as "ranks=1; threads=2", without the facts that are empty.
std::string facts_text(const Identity::mapped_type& facts) {
  std::vector<std::string> items;
  for (const auto& [name, value] : facts) {
    if (!value.empty()) items.push_back(name + "=" + value);
  }
  return listed(items, "; ");
}

std::string all_columns(const Analysis& analysis, Style style) {
  std::vector<Column> shown = columns(analysis);
  std::erase_if(shown, [&](const Column& column) {
    const bool is_optional = column.optional || column.title.starts_with("vs ");
    return column.title.empty() || (is_optional && is_empty(column, analysis.rows()));
  });
  std::vector<std::size_t> expendable(shown.size());
  std::iota(expendable.rbegin(), expendable.rend(), 0);
  std::ranges::stable_sort(expendable, {}, [&](std::size_t i) { return shown[i].need; });
  expendable.pop_back();
  return fill(shown, analysis.rows(), &Column::title, &Column::table_cell)
      .render(style, expendable);
}

/// The lead of each GPU row over `baseline`, which has the same schedule. It is the ratio of their
/// peaks times the ratio of their efficiencies.
std::string lead_table(const Analysis& analysis, const std::string& baseline, Style style) {
  const Rows rows = analysis.rows();
  const auto has_peak = [](const Result& r) { return r.passed() && peak_flops(r); };
  const auto cpu = std::ranges::find(rows, baseline, &Result::backend);
  if (cpu == rows.end() || !has_peak(*cpu)) return "";
  Table table({"lead over " + baseline, "device", "peak GFLOP/s", "lead", "= peak", "x efficiency"},
              {2, 3, 4, 5});
  bool any = false;
  for (const Result& r : rows) {
    if (!r.device.is_gpu || !has_peak(r) || r.schedule != cpu->schedule) continue;
    any = true;
    const Estimate lead = *analysis.ratio(r, *cpu);
    const Estimate peaks = *peak_flops(r) * inverse(*peak_flops(*cpu));
    table.add({r.backend, device_cell(r, rows), rounded({peak_flops(r)->value / 1e9}),
               with_interval(lead), with_interval(peaks), with_interval(lead * inverse(peaks))});
  }
  return any ? (style.markdown ? "" : "\n") + table.render(style, {2, 5, 4, 1}) : "";
}

}  // namespace

std::string context_details(const Context& context, Style style) {
  const auto fact = [&](const char* name) { return context.fact(name); };
  const std::string events =
      fact("input").empty() ? "the paper's phantom, seed " + fact("seed") : fact("input");
  return paragraph(fmt::format("Threads  {} on {}", fact("threads"), fact("affinity")), style) +
         paragraph(fmt::format("Build    StripMLEM {} ({}), {}", fact("version"), fact("commit"),
                               fact("compiler")),
                   style) +
         paragraph("Scanner  " + fact("scanner"), style) + paragraph("Events   " + events, style);
}

std::string detailed_tables(const Analysis& analysis, double peak_flops, Style style) {
  const Result& first = analysis.rows().front();
  const std::string title = fmt::format(
      "{:.0f} pixels per event; FMA peak {:.0f} GFLOP/s",
      static_cast<double>(first.pixels) / static_cast<double>(first.events), peak_flops / 1e9);
  return (style.markdown ? "" : "\n") + paragraph(title, style) + all_columns(analysis, style) +
         lead_table(analysis, kSimdBase, style) + lead_table(analysis, "simd-cells", style);
}

std::string detailed_notes(const Context& context, Rows rows, const Skipped& skipped, Style style) {
  std::set<std::string> notes;
  for (const Result& r : rows) {
    if (r.device.is_gpu || r.device.name != context.fact("cpu")) {
      notes.insert(fmt::format("{} {} {} is {}", r.api, device_kind(r.device), r.device_number,
                               r.device.name));
    }
    if (r.conditions.power_limited)
      notes.insert("During " + r.backend +
                   ", the GPU was at its power limit, which is normal under load.");
  }
  if (const std::string signs = signs_in(rows); !signs.empty())
    notes.insert("Signs of a busy machine: " + signs + ".");
  std::string text;
  for (const std::string& note : notes) text += paragraph(note, style);
  for (const auto& [reason, names] : skipped)
    text += paragraph(fmt::format("Not run: {}: {}", listed(by_api(names)), reason.text), style);
  return text;
}

Table csv_table(const Context& context, const Analysis& analysis) {
  const Rows rows = analysis.rows();
  std::vector<Column> all = columns(analysis);
  std::erase_if(all, [&](const Column& column) {
    return column.key.empty() ||
           (column.optional && column.key != "digest" && is_empty(column, rows));
  });
  const auto add = [&](const char* key, const std::function<std::string(const Result&)>& text) {
    all.push_back({"", key, false, 0, [=](const Result& r) { return Column::Value{text(r)}; }});
  };
  add("run", [&](const Result&) { return context.partial ? "partial" : "complete"; });
  for (const char* part : {"problem", "platform", "build", "settings"})
    add(part, [&, part](const Result& r) { return facts_text(context.identity_of(r)[part]); });
  add("busy", [signs = signs_in(rows)](const Result&) { return signs; });
  for (const char* key : {"scanner", "cpu", "commit"})
    add(key, [&, key](const Result&) { return context.fact(key); });
  return fill(all, rows, &Column::key, &Column::csv_cell);
}

}  // namespace stripmlem
