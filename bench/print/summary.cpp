#include "bench/print/summary.hpp"

#include <fmt/format.h>

#include "bench/analyse/gate.hpp"
#include "bench/plan/selection.hpp"
#include "bench/print/columns.hpp"
#include "cli/flags.hpp"
#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

using Group = std::vector<const Result*>;

std::string counted(int number, const std::string& thing) {
  return fmt::format("{} {}{}", number, thing, number == 1 ? "" : "s");
}

/// The back end, with what sets the row apart from the others or from the title.
std::string row_name(const Result& row, Rows rows) {
  const auto varies = [&](auto member) {
    return std::ranges::any_of(rows, [&](const Result& r) {
      return r.backend == row.backend && r.*member != row.*member;
    });
  };
  const int threads = row.placement.threads;
  std::vector<std::string> notes;
  if (varies(&Result::device_number)) notes.push_back(device_cell(row, rows));
  if (threads > 0 && (varies(&Result::asked_threads) || threads != row.asked_threads))
    notes.push_back(counted(threads, "thread"));
  if (!row.asked_isa.empty()) notes.push_back(row.asked_isa);
  return row.backend + row.mark() + (notes.empty() ? "" : " (" + listed(notes) + ")");
}

/// A few words for a newcomer.
std::string description(const Result& row) {
  if (!row.plugin.empty()) return "your own kernel";
  const auto info = std::ranges::find(all_backends(), row.backend, &BackendInfo::name);
  if (info == all_backends().end()) return "";
  if (row.asked_isa == kScalarIsa)
    return info->summary.substr(0, info->summary.find(',')) + ", scalar";
  if (!info->run_fmas || row.device.is_gpu) return info->summary;
  return info->summary.substr(0, info->summary.find(',')) + ", on the " + device_kind(row.device);
}

/// Our own rows on each GPU.
std::vector<Group> by_gpu(Rows rows) {
  std::vector<Group> gpus;
  for (const Result& row : rows) {
    if (!row.device.is_gpu || !row.plugin.empty()) continue;
    const auto takes_it = [&](const Group& gpu) {
      return same_gpu(gpu.front()->device, row.device) &&
             std::ranges::count(gpu, row.backend, &Result::backend) == 0;
    };
    const auto found = std::ranges::find_if(gpus, takes_it);
    (found != gpus.end() ? *found : gpus.emplace_back()).push_back(&row);
  }
  return gpus;
}

std::vector<std::string> distinct(const Group& rows, std::string Result::*member) {
  std::vector<std::string> values;
  for (const Result* row : rows) {
    if (std::ranges::count(values, row->*member) == 0) values.push_back(row->*member);
  }
  return values;
}

/// Schedules by APIs. `with_ratios` adds each time over that of the schedule's first API.
Table matrix(const Analysis& analysis, const Group& gpu, bool with_ratios) {
  const std::vector<std::string> apis = distinct(gpu, &Result::api);
  Table::Row header = {"schedule"};
  std::set<std::size_t> numeric;
  for (const std::string& api : apis) {
    numeric.insert(header.size());
    header.push_back(api);
  }
  Table table(header, numeric);
  for (const std::string& schedule : distinct(gpu, &Result::schedule)) {
    Table::Row cells(header.size(), "-");
    const Result* first = nullptr;
    for (const Result* row : gpu) {
      if (row->schedule != schedule) continue;
      cells.front() = schedule + row->mark();
      std::string& cell = cells.at(std::ranges::find(apis, row->api) - apis.begin() + 1);
      cell = row->passed() ? milliseconds(analysis, *row) : "FAIL";
      if (!row->passed() || !row->conditions.trouble().empty()) continue;
      if (first == nullptr) {
        first = row;
      } else if (with_ratios) {
        cell += fmt::format(" ({}x)", rounded(*analysis.ratio(*first, *row)));
      }
    }
    table.add(cells);
  }
  return table;
}

std::string list_of(const Analysis& analysis, const Group& shown, const std::string& base,
                    Style style) {
  const bool has_digests = distinct(shown, &Result::digest) != std::vector<std::string>{""};
  const Rows rows = analysis.rows();
  const auto named = std::ranges::find(rows, base, &Result::backend);
  const Result& reference = named != rows.end() ? *named : rows.front();
  Table::Row header = {"back end", "what it is", "ms/iter",
                       "speed-up over\n" + printable(reference.backend) + " (95%)", "check"};
  if (has_digests) header.emplace_back("digest");
  Table table(header, {2});
  for (const Result* row : shown) {
    const std::optional<Estimate> ratio = analysis.ratio(*row, reference);
    Table::Row cells = {row_name(*row, rows), description(*row),
                        row->passed() ? milliseconds(analysis, *row) : "-",
                        ratio ? with_interval(*ratio) : "-", validation_cell(*row)};
    if (has_digests) cells.push_back(row->digest);
    table.add(cells);
  }
  return table.render(style, {1, 3});
}

std::string change_note(const Change& change, const Baseline& baseline, Rows rows) {
  const std::string name = row_name(*change.row, rows);
  if (!change.time) return fmt::format("{} cannot be compared with {}.", name, baseline.row);
  std::string note = fmt::format("{} takes {} times as long as {}: {}.", name,
                                 with_interval(*change.time), baseline.row, change.verdict());
  if (!baseline.percent) return note;
  const Gate gate = change.gate(*baseline.percent);
  const char* advice = gate == Gate::kUndecided ? "; give more --repetitions" : "";
  return fmt::format("{} A regression above {:g}% is {}{}.", note, *baseline.percent,
                     gate == Gate::kPassed       ? "ruled out"
                     : gate == Gate::kRegression ? "shown"
                                                 : "neither shown nor ruled out",
                     advice);
}

}  // namespace

std::string title(const Context& context, std::uint64_t events) {
  const std::map<std::string, std::string> isas = {
      {"avx512", "AVX-512"}, {"avx2", "AVX2"}, {"sse4", "SSE4"}, {"neon", "NEON"}};
  const std::string isa = context.fact("isa");
  const std::string input = context.fact("input");
  const std::string force = context.fact("force");
  return fmt::format("{}, {}, {}{}; {} events{}{}{}{}", context.fact("cpu"),
                     isas.contains(isa) ? isas.at(isa) : isa,
                     context.ranks > 1 ? counted(context.ranks, "rank") + " of " : "",
                     counted(std::atoi(context.fact("threads").c_str()), "thread"),
                     format_count(events), input.empty() ? "" : " of " + input,
                     context.scanner == Scanner{} ? "" : "; " + context.fact("scanner"),
                     context.bitwise ? "; bitwise" : "", force.empty() ? "" : "; forced: " + force);
}

std::string summary_tables(const Analysis& analysis, const std::string& base, Style style) {
  Group listed_rows;
  for (const Result& row : analysis.rows()) listed_rows.push_back(&row);
  std::string names, matrices;
  for (const Group& gpu : by_gpu(analysis.rows())) {
    const std::string& name = gpu.front()->device.name;
    if (distinct(gpu, &Result::api).size() == 1 || !gpu.front()->digest.empty()) {
      names += paragraph(
          fmt::format("{} GPU {} is {}.", gpu.front()->api, gpu.front()->device_number, name),
          style);
      continue;
    }
    std::erase_if(listed_rows, [&](const Result* r) { return std::ranges::count(gpu, r) > 0; });
    const bool has_room = matrix(analysis, gpu, true).width() <= style.width;
    const bool all_pass = std::ranges::all_of(gpu, &Result::passed);
    matrices +=
        heading(fmt::format("ms/iteration on {}{}", name, all_pass ? "; all pass" : ""), style) +
        matrix(analysis, gpu, has_room).render(style);
  }
  if (listed_rows.empty()) return matrices;
  return (style.markdown ? "" : "\n") + list_of(analysis, listed_rows, base, style) + names +
         matrices;
}

std::string summary_notes(const Analysis& analysis, const Baseline& baseline, Style style) {
  const Rows rows = analysis.rows();
  std::set<std::string> marks;
  std::map<std::string, std::vector<std::string>> troubled;
  std::string failures;
  for (const Result& r : rows) {
    if (!r.plugin.empty()) {
      marks.insert(fmt::format("+ {} is your own kernel. It {} that it does the same work.",
                               r.backend, r.same_work ? "says" : "does not say"));
    } else if (!r.same_work) {
      marks.insert("* Another algorithm, which does less work.");
    }
    if (!r.passed()) failures += paragraph(r.backend + " failed: " + r.cause, style);
    if (!r.conditions.trouble().empty()) troubled[r.conditions.trouble()].push_back(r.backend);
  }
  std::string text;
  for (const std::string& mark : marks) text += paragraph(mark, style);
  if (!signs_in(rows).empty())
    text += paragraph("! The machine was busy: times may be too long, so trust the ratios more.",
                      style);
  for (const auto& [trouble, names] : troubled)
    text += paragraph(fmt::format("! During {}, {}.", listed(by_api(names)), trouble), style);
  text += failures;
  for (const Change& change : changes(analysis, baseline))
    text += paragraph(change_note(change, baseline, rows), style);
  return text;
}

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

std::string skipped_note(const Skipped& skipped, Style style) {
  std::set<std::string> names;
  std::string text;
  for (const auto& [reason, own] : skipped) {
    const std::vector<std::string> apis = by_api(own);
    if (reason.concerns_gpu) {
      text += paragraph(fmt::format("Not run: {}: {}", listed(apis), reason.text), style);
    } else {
      names.insert(apis.begin(), apis.end());
    }
  }
  if (names.empty()) return text;
  return text + paragraph(fmt::format("Not run: {}. --details says why.", listed(names)), style);
}

}  // namespace stripmlem
