#include "bench/print/paper.hpp"

#include <fmt/format.h>

#include <cmath>

#include "bench/analyse/paper.hpp"
#include "bench/print/columns.hpp"
#include "cli/flags.hpp"
#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

constexpr double kPublishedLead = kPublished[0].cpu / kPublished[0].gpu_warp;

/// Two decimals as in the paper, or as many as two significant digits need.
std::string seconds_text(double seconds) {
  const int decimals = 1 - static_cast<int>(std::floor(std::log10(seconds)));
  return fmt::format("{:.{}f}", seconds, std::max(decimals, 2));
}

std::string factor(const std::optional<Estimate>& ratio) {
  if (!ratio) return "-";
  return fmt::format("{}{}x", ratio->is_upper_bound ? "<" : "", rounded({ratio->value}));
}

/// Such as "21x (95%: 20-22)".
std::string lead_text(const Estimate& lead) {
  return fmt::format("{}{}x{}", lead.is_upper_bound ? "at most " : "", rounded(lead),
                     lead.has_interval() ? " (95%: " + rounded_interval(lead, "-") + ")" : "");
}

Table table_of(const Analysis& analysis, const std::vector<Answer>& answers, bool with_published) {
  Table table({"", "events\n", "CPU\nOpenMP", "GPU\nthread", "GPU\nwarp", "speed-up\nCPU/warp",
               "CPU\nSIMD", "speed-up\nSIMD/warp"},
              {1, 2, 3, 4, 5, 6, 7});
  std::vector<Published> published;
  for (const Published& p : kPublished) {
    if (std::ranges::count(answers, p.events, &Answer::events) > 0) published.push_back(p);
  }
  if (published.empty()) published = {kPublished.front()};
  if (!with_published) published.clear();
  for (const Published& p : published) {
    table.add({"published", format_count(p.events), seconds_text(p.cpu), seconds_text(p.gpu_thread),
               seconds_text(p.gpu_warp), factor(Estimate{p.cpu / p.gpu_warp}), "-", "-"});
  }
  const auto time = [&](const Result* row) -> std::string {
    if (row == nullptr) return "-";
    return row->passed() ? seconds_text(analysis.time(*row).value) + doubt_mark(*row) : "FAIL";
  };
  for (const Answer& a : answers) {
    table.add({"this run", format_count(a.events), time(a.scalar.cpu), time(a.gpu_thread),
               time(a.scalar.gpu), factor(a.scalar.lead), time(a.simd.cpu), factor(a.simd.lead)});
  }
  return table;
}

std::vector<std::string> conclusion(const Answer& a, bool has_gpu, bool is_paper_problem) {
  std::vector<std::string> lines;
  if (a.simd_gain) {
    const Estimate gain = {a.simd_gain->value};
    lines.push_back(
        fmt::format("SIMD makes the paper's CPU code {} times as fast here.", rounded(gain)));
    if (!a.simd.lead && is_paper_problem) {
      lines.back() += " With that gain,";
      lines.push_back(fmt::format(
          "{} of the published {} would be left.{}", factor(Estimate{kPublishedLead / gain.value}),
          factor(Estimate{kPublishedLead}), has_gpu ? "" : " No GPU was measured."));
    }
  }
  for (const auto& [pair, schedule] :
       {std::pair{a.simd, "the paper's"}, {a.tuned, "the tuned"}, {a.cells, "the cells"}}) {
    if (!pair.lead) continue;
    lines.push_back(fmt::format("With {} schedule, {} is {} as fast as {}.", schedule,
                                pair.gpu->backend, lead_text(*pair.lead), pair.cpu->backend));
  }
  return lines;
}

}  // namespace

std::string paper_report(const Analysis& analysis, bool is_paper_problem, Style style) {
  const std::vector<Answer> all = answers(analysis);
  if (all.empty()) return "";
  std::string text;
  const auto has_column = [](const Answer& a) {
    return a.scalar.cpu || a.gpu_thread || a.scalar.gpu || a.simd.cpu;
  };
  if (std::ranges::any_of(all, has_column)) {
    const std::string title = "Seconds per iteration, as in Table 1 of Bialas et al. (2015)";
    text = heading(title, style) + table_of(analysis, all, is_paper_problem).render(style, {3, 0});
  }
  const Rows rows = analysis.rows();
  const bool has_gpu = std::ranges::any_of(rows, [](const Result& r) { return r.device.is_gpu; });
  std::vector<std::string> lines = conclusion(all.back(), has_gpu, is_paper_problem);
  const Result* gpu = all.back().scalar.gpu;
  const auto is_another = [&](const Result& r) {
    return r.backend == gpu->backend && r.device_number != gpu->device_number;
  };
  if (gpu != nullptr && std::ranges::any_of(rows, is_another))
    lines.push_back(fmt::format("The GPU is number {}, {}. --device chooses another.",
                                gpu->device_number, gpu->device.name));
  if (lines.empty()) return text;
  if (style.markdown) return text + paragraph(listed(lines, " "), style);
  text += "\n";
  for (const std::string& line : lines) text += paragraph(line, style);
  return text;
}

}  // namespace stripmlem
