#include "bench/printing/answer.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "bench/printing/columns.hpp"
#include "bench/run/rules.hpp"
#include "cli/flags.hpp"

namespace stripmlem {
namespace {

using Rows = std::span<const Result>;
using fmt::arg;

template <class... Arguments>
std::string say(const char* key, const Arguments&... arguments) {
  return fmt::format(fmt::runtime(rules().at("words").at(key).get<std::string>()), arguments...);
}

std::string name_of(const Result& r) {
  if (r.asked_isa == kOneLane) return say("one lane", arg("name", r.backend));
  if (!r.device.is_gpu || r.device.name.empty()) return r.backend;
  return say("on a GPU", arg("name", r.backend), arg("device", r.device.name));
}

/// The sound main rows of one size that have a role's traits, the fastest first.
std::vector<const Result*> in_role(Rows all, const std::string& role, std::uint64_t events) {
  std::vector<const Result*> rows;
  for (const Result& r : all) {
    if (r.events != events || !r.passed() || !r.conditions.trouble().empty() || !is_main(r, all))
      continue;
    const Json traits = traits_of(r);
    Json wanted = traits;
    wanted.update(rules().at("roles").at(role));
    if (wanted == traits) rows.push_back(&r);
  }
  std::ranges::stable_sort(rows, {}, &Result::median);
  return rows;
}

/// The fastest row of each role, at the largest size that fills them all; none if no size does.
std::vector<const Result*> cast(Rows all, const std::vector<std::string>& roles) {
  for (auto size = all.rbegin(); size != all.rend(); ++size) {
    std::vector<const Result*> rows;
    for (const std::string& role : roles) {
      if (const auto able = in_role(all, role, size->events); !able.empty())
        rows.push_back(able[0]);
    }
    if (rows.size() == roles.size()) return rows;
  }
  return {};
}

std::string size_unless_last(const Result& row, Rows all) {
  return row.events == all.back().events ? ""
                                         : say("size", arg("events", format_count(row.events)));
}

std::string comparison(const Result& fast, const Result& slow, Rows all) {
  const Estimate ratio = *speed_ratio(fast, slow, all);
  const char* form = ratio.is_upper_bound ? "at most" : ratio.is_level() ? "level" : "faster";
  return say(form, arg("fast", name_of(fast)), arg("slow", name_of(slow)),
             arg("ratio", rounded(ratio))) +
         (ratio.has_interval() ? say("interval", arg("interval", rounded_interval(ratio, " to ")))
                               : "") +
         size_unless_last(fast, all);
}

double million_per_second(const Result& r) {
  return 1e-6 * static_cast<double>(r.events) / r.median();
}

void add_winners(Rows all, bool is_paper_problem, std::vector<std::string>& sentences) {
  const std::vector<const Result*> rows = in_role(all, "any", all.back().events);
  if (rows.empty()) return;
  const Result& best = *rows.front();
  const bool is_tied = rows.size() > 1 && speed_ratio(best, *rows[1], all)->is_level();
  const double speed = million_per_second(best);
  sentences.push_back(
      say("fastest", arg("name", name_of(best)), arg("speed", rounded({speed})),
          arg("level", is_tied ? say("level with", arg("name", name_of(*rows[1]))) : "")));
  const Result& first = **std::ranges::min_element(rows, {}, &Result::image_seconds);
  sentences.push_back(say("first image", arg("name", name_of(first)),
                          arg("seconds", rounded({first.image_seconds()}))));
  if (!is_paper_problem) return;
  const Published paper = published_per_event();
  sentences.push_back(say("against the paper", arg("name", name_of(best)),
                          arg("cpu", rounded({1e3 * paper.cpu * speed})),
                          arg("gpu", rounded({1e3 * paper.gpu_warp * speed}))));
}

/// A line's speeds and its lead, all from the largest size that has each of its rows.
Table::Row answer_line(const Json& line, Rows all) {
  std::vector<std::string> filled;
  for (std::size_t i = 1; i < line.size(); ++i) {
    if (!line[i].is_null() && !cast(all, {line[i].get<std::string>()}).empty())
      filled.push_back(line[i]);
  }
  const std::vector<const Result*> rows = cast(all, filled);
  if (rows.empty()) return {};
  const auto row_in = [&](std::size_t column) -> const Result* {
    const auto role =
        std::ranges::find(filled, line[column].is_null() ? "" : line[column].get<std::string>());
    return role == filled.end() ? nullptr : rows[role - filled.begin()];
  };
  Table::Row cells = {line[0].get<std::string>() + size_unless_last(*rows[0], all)};
  for (std::size_t i = 1; i < line.size(); ++i) {
    const Result* r = row_in(i);
    cells.push_back(r != nullptr ? rounded({million_per_second(*r)}) + busy_mark(*r) : "-");
  }
  const Result* vectors = row_in(2);
  const Result* gpu = row_in(3);
  cells.push_back(vectors && gpu ? with_interval(*speed_ratio(*gpu, *vectors, all)) : "-");
  return cells;
}

}  // namespace

std::vector<std::string> answer(Rows all, bool is_paper_problem) {
  std::vector<std::string> sentences;
  if (all.empty()) return sentences;
  const Published paper = published_per_event();
  for (const Json& rule : rules().at("comparisons")) {
    const std::vector<const Result*> rows =
        cast(all, {rule[0].get<std::string>(), rule[1].get<std::string>()});
    if (rows.empty()) continue;
    sentences.push_back(fmt::format(fmt::runtime(rule[2].get<std::string>()),
                                    arg("comparison", comparison(*rows[0], *rows[1], all)),
                                    arg("published", rounded({paper.cpu / paper.gpu_warp}))));
  }
  for (const Result* row : in_role(all, "cells unused", all.back().events))
    sentences.push_back(say("cells unused", arg("name", name_of(*row))));
  if (cast(all, {"any GPU"}).empty()) sentences.push_back(say("no GPU"));
  add_winners(all, is_paper_problem, sentences);
  return sentences;
}

std::optional<Table> answer_table(Rows all) {
  std::vector<Table::Row> lines = {rules().at("table").at("header").get<Table::Row>()};
  for (const Json& line : rules().at("table").at("lines")) {
    if (Table::Row cells = answer_line(line, all); !cells.empty()) lines.push_back(cells);
  }
  for (std::size_t column = lines[0].size() - 1; column > 0; --column) {
    const auto is_empty = [&](const Table::Row& line) { return line[column] == "-"; };
    if (!std::ranges::all_of(std::span(lines).subspan(1), is_empty)) continue;
    for (Table::Row& line : lines) line.erase(line.begin() + static_cast<std::ptrdiff_t>(column));
  }
  if ((lines.size() - 1) * (lines[0].size() - 1) < 2) return std::nullopt;
  Table table(lines[0], {1, 2, 3, 4});
  for (const Table::Row& line : std::span(lines).subspan(1)) table.add(line);
  return table;
}

}  // namespace stripmlem
