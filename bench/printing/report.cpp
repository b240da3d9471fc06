#include "bench/printing/report.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <numeric>

#include "backends/list.hpp"
#include "bench/printing/answer.hpp"
#include "bench/printing/columns.hpp"
#include "bench/printing/paper.hpp"
#include "bench/run/rules.hpp"
#include "bench/run/table.hpp"
#include "cli/flags.hpp"
#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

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

bool is_empty(const Column& column, std::span<const Result> results) {
  return std::ranges::all_of(results, [&](const Result& r) { return column.csv_cell(r).empty(); });
}

/// Such as "ranks=1; threads=2", without the facts that are empty.
std::string facts_text(const Identity::mapped_type& facts) {
  std::vector<std::string> items;
  for (const auto& [name, value] : facts) {
    if (!value.empty()) items.push_back(name + "=" + value);
  }
  return listed(items, "; ");
}

std::string main_table(std::span<const Result> results, Style style) {
  std::vector<Column> shown = columns(results);
  std::erase_if(shown, [&](const Column& column) {
    const bool is_ratio = column.title.starts_with("vs ");
    return column.title.empty() || ((column.optional || is_ratio) && is_empty(column, results));
  });
  std::vector<std::size_t> expendable(shown.size());
  std::iota(expendable.rbegin(), expendable.rend(), 0);
  std::ranges::stable_sort(expendable, {}, [&](std::size_t i) { return shown[i].need; });
  expendable.pop_back();
  return render(fill(shown, results, &Column::title, &Column::table_cell), style, expendable);
}

Estimate peak_ratio(const Result& row, const Result& base) {
  const auto peak = [](const Result& r) {
    std::vector<double> peaks;
    for (const Round& round : r.rounds) peaks.push_back(round.peak_flops);
    return median_of(peaks);
  };
  return peak(row) * inverse(peak(base));
}

/// The lead of each GPU row over `baseline`, which has the same algorithm. It is the product of the
/// peaks' ratio and that of their use.
std::string lead_table(std::span<const Result> results, const std::string& baseline, Style style) {
  const auto has_peak = [](const Result& r) { return r.passed() && r.peak_flops() > 0; };
  const auto cpu = std::ranges::find(results, baseline, &Result::backend);
  if (cpu == results.end() || !has_peak(*cpu)) return "";
  Table table({"lead over " + baseline, "device", "peak GFLOP/s", "lead", "= peak", "x use of it"},
              {2, 3, 4, 5});
  bool any = false;
  for (const Result& r : results) {
    if (!r.device.is_gpu || !has_peak(r) || r.same_work != cpu->same_work) continue;
    any = true;
    const Estimate lead = *speed_ratio(r, *cpu, results);
    const Estimate peaks = peak_ratio(r, *cpu);
    table.add({r.backend, device_cell(r, results), rounded({r.peak_flops() / 1e9}),
               with_interval(lead), with_interval(peaks), with_interval(lead * inverse(peaks))});
  }
  if (!any) return "";
  return fmt::format("{}{}", style.markdown ? "" : "\n", render(table, style, {2, 5, 4, 1}));
}

/// Explains the marks beside the rows' names.
std::string marks(std::span<const Result> results, Style style) {
  std::set<std::string> notes;
  for (const Result& r : results) {
    if (!r.plugin.empty()) {
      notes.insert(fmt::format("+ {} is your own kernel. It {} that it does the same work.",
                               r.backend, r.same_work ? "says" : "does not say"));
    } else if (!r.same_work) {
      notes.insert(
          "* Another algorithm, with less arithmetic: compare these rows only with each other.");
    }
  }
  std::string text;
  for (const std::string& note : notes) text += paragraph(note, style);
  return text;
}

std::string paper_report(std::span<const Result> results, Style style) {
  const Table table = paper_table(results);
  std::vector<std::size_t> expendable(table.columns() - 2);  // From the right.
  std::iota(expendable.rbegin(), expendable.rend(), 2);
  std::string text = heading("The paper's table: milliseconds per iteration", style) +
                     render(table, style, expendable);
  if (text.find("published") != text.npos) {
    text += paragraph(published_by() + ": the last three columns.", style);
  }
  if (text.find('!') != text.npos)
    text += paragraph("! The machine was busy, or the GPU was throttled or shared.", style);
  if (const std::string note = paper_gpu_note(results); !note.empty())
    text += paragraph(note, style);
  return text + marks(results, style);
}

/// The names of back ends, with that of an API in place of all its own.
std::vector<std::string> by_api(std::vector<std::string> names) {
  std::map<std::string, std::set<std::string>> members;
  for (const BackendInfo& info : all_backends()) members[info.api].insert(info.name);
  for (const auto& [api, own] : members) {
    const auto is_own = [&own = own](const std::string& name) { return own.contains(name); };
    if (std::ranges::count_if(names, is_own) < std::ssize(own)) continue;
    std::erase_if(names, is_own);
    names.push_back(api);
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
  notes += marks(results, style);
  if (const std::string busy = signs_in(results); !busy.empty()) {
    notes += paragraph(
        "! The machine was busy, so these times may be too long; the ratios are paired, and their "
        "intervals allow for it. Its signs: " +
            busy + ".",
        style);
  }
  const Result& first = results.front();
  if (const auto p = published(first.events); p && context.is_paper_problem) {
    notes += paragraph(fmt::format("{}:\n  CPU {:.2f} ms, GPU thread {:.2f} ms, GPU warp {:.2f} ms",
                                   published_by(), p->cpu, p->gpu_thread, p->gpu_warp),
                       style);
  }
  const std::string title = fmt::format(
      "{} events, {:.0f} pixels each; FMA peak {:.0f} GFLOP/s", format_count(first.events),
      static_cast<double>(first.pixels) / static_cast<double>(first.events), peak_flops / 1e9);
  return heading(title, style) + main_table(results, style) + notes +
         lead_table(results, kVectorBase, style) + lead_table(results, "simd-cells", style);
}

std::string closing_report(const Context& context, std::span<const Result> results, bool paper,
                           const Skipped& skipped, Style style) {
  std::string text = paper ? paper_report(results, style) : "";
  std::set<std::string> notes;
  for (const Result& r : results) {
    if (r.device.is_gpu || r.device.name != context.fact("cpu")) {
      notes.insert(fmt::format("{} {} {} is {}", r.api, device_kind(r.device), r.device_number,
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
  if (const std::optional<Table> table = answer_table(results)) {
    text += paragraph(rules().at("table").at("title").get<std::string>() + ":", style) +
            render(*table, style, {1, 2, 3}) + (style.markdown ? "" : "\n");
  }
  for (const std::string& sentence : answer(results, context.is_paper_problem)) {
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
  add("busy", signs_in(results));
  for (const char* key : {"scanner", "cpu", "commit"}) add(key, context.fact(key));
  for (const char* part : {"problem", "platform", "build", "settings"}) {
    all.push_back({"", part, false, 0, [&, part](const Result& r) {
                     return Column::Value{facts_text(context.identity_of(r)[part])};
                   }});
  }
  std::vector<Column> ordered;
  // Scripts may count the columns, so those of release 1.1.0 are always there, and come first.
  for (const char* key : {"backend",       "device",         "device_kind",  "isa",
                          "result",        "digest",         "failure",      "events",
                          "threads",       "median_ms",      "spread",       "samples",
                          "setup_ms",      "mevents_per_s",  "speedup",      "cost",
                          "l2_error",      "max_error",      "sum_error",    "median_ulp",
                          "max_ulp",       "same_work",      "run",          "device_ms",
                          "joules",        "trouble",        "speedup_low",  "speedup_high",
                          "vs_simd",       "vs_simd_low",    "vs_simd_high", "upper_bound",
                          "median_ms_low", "median_ms_high", "image_ms",     "tuning_ms",
                          "problem",       "platform",       "build",        "settings",
                          "busy",          "scanner",        "cpu",          "commit"}) {
    const Column& column = *std::ranges::find(all, key, &Column::key);
    if (column.key == "digest" || !column.optional || !is_empty(column, results))
      ordered.push_back(column);
  }
  return fill(ordered, results, &Column::key, &Column::csv_cell).csv();
}

}  // namespace stripmlem
