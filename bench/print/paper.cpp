#include "bench/print/paper.hpp"

#include <fmt/format.h>

#include <cmath>

#include "bench/analyse/paper.hpp"
#include "bench/print/columns.hpp"
#include "cli/flags.hpp"
#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

/// Two decimals as in the paper, or as many as two significant digits need.
std::string seconds_text(double seconds) {
  const int decimals = 1 - static_cast<int>(std::floor(std::log10(seconds)));
  return fmt::format("{:.{}f}", seconds, std::max(decimals, 2));
}

std::string factor(const std::optional<Estimate>& ratio) {
  if (!ratio) return "-";
  return fmt::format("{}{}x", ratio->is_upper_bound ? "<" : "", rounded({ratio->value}));
}

Table table_of(const Analysis& analysis, const std::vector<Answer>& answers, bool with_published) {
  Table table({"", "events", "CPU", "GPU thread", "GPU warp", "CPU/warp"}, {1, 2, 3, 4, 5});
  std::vector<Published> published;
  for (const Published& p : kPublished) {
    if (std::ranges::count(answers, p.events, &Answer::events) > 0) published.push_back(p);
  }
  if (published.empty()) published = {kPublished.front()};
  if (!with_published) published.clear();
  for (const Published& p : published) {
    table.add({"published", format_count(p.events), seconds_text(p.cpu), seconds_text(p.gpu_thread),
               seconds_text(p.gpu_warp), factor(Estimate{p.cpu / p.gpu_warp})});
  }
  const auto time = [&](const Result* row) -> std::string {
    if (row == nullptr) return "-";
    return row->passed() ? seconds_text(analysis.time(*row).value) + doubt_mark(*row) : "FAIL";
  };
  for (const Answer& a : answers) {
    const Pair& paper = a.pairs.front();
    table.add({"measured", format_count(a.events), time(paper.cpu), time(a.gpu_thread),
               time(paper.gpu), factor(paper.lead)});
  }
  return table;
}

/// Empty unless the run has both rows of a pair.
std::string lead_table(const Analysis& analysis, const Answer& answer, Style style) {
  Table table({"GPU's lead, with equal effort", "CPU", "ms", "GPU", "ms", "lead"}, {2, 4, 5});
  const auto time = [&](const Result* row) {
    return row->passed() ? milliseconds(analysis, *row) : "FAIL";
  };
  bool has_pair = false;
  std::optional<Estimate> peaks;
  for (std::size_t i = 0; i < kEfforts.size(); ++i) {
    const auto& [cpu, gpu, lead] = answer.pairs.at(i);
    if (cpu == nullptr || gpu == nullptr) continue;
    has_pair = true;
    table.add(
        {kEfforts.at(i).title, cpu->backend, time(cpu), gpu->backend, time(gpu), factor(lead)});
    if (!peaks && lead && peak_flops(*cpu) && peak_flops(*gpu))
      peaks = Estimate{peak_flops(*gpu)->value / peak_flops(*cpu)->value};
  }
  if (peaks) table.add({"peak FLOP/s", "", "", "", "", factor(peaks)});
  return has_pair ? (style.markdown ? "" : "\n") + table.render(style, {2, 4}) : "";
}

}  // namespace

std::string paper_report(const Analysis& analysis, bool is_paper_problem, Style style) {
  const std::vector<Answer> all = answers(analysis);
  if (all.empty()) return "";
  std::string text;
  const auto has_column = [](const Answer& a) {
    return a.pairs.front().cpu || a.gpu_thread || a.pairs.front().gpu;
  };
  if (std::ranges::any_of(all, has_column)) {
    const std::string title = "Seconds per iteration, as in Table 1 of Bialas et al. (2015)";
    text = heading(title, style) + table_of(analysis, all, is_paper_problem).render(style, {3, 0});
  }
  const Rows rows = analysis.rows();
  const bool has_gpu = std::ranges::any_of(rows, [](const Result& r) { return r.device.is_gpu; });
  const std::string leads = lead_table(analysis, all.back(), style);
  text += leads;
  std::vector<std::string> lines;
  if (const std::optional<Estimate> gain = all.back().simd_gain; gain && leads.empty())
    lines.push_back(fmt::format("SIMD makes the paper's CPU code {} times as fast here.{}",
                                rounded({gain->value}), has_gpu ? "" : " No GPU was measured."));
  const Result* gpu = all.back().pairs.front().gpu;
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
