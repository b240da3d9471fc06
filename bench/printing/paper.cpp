#include "bench/printing/paper.hpp"

#include <fmt/format.h>

#include <map>

#include "backends/list.hpp"
#include "bench/printing/columns.hpp"
#include "bench/run/rules.hpp"
#include "cli/flags.hpp"

namespace stripmlem {
namespace {

/// A back end's time, or its ratio to that of `divisor`.
struct PaperColumn {
  std::string title, backend, divisor;
};

/// The row whose API and device fill the GPU's columns; null without a GPU.
const Result* first_on_gpu(std::span<const Result> results) {
  const auto gpu = std::ranges::find_if(
      results, [](const Result& r) { return r.device.is_gpu && r.plugin.empty(); });
  return gpu != results.end() ? &*gpu : nullptr;
}

bool is_on_another_device(const Result& result, const Result* gpu) {
  return gpu != nullptr && result.api == gpu->api && result.device_number != gpu->device_number;
}

std::vector<PaperColumn> choose_columns(std::span<const Result> results) {
  if (const Result* gpu = first_on_gpu(results)) {
    const auto on_gpu = [&](const char* schedule) -> std::string {
      for (const BackendInfo& info : all_backends()) {
        if (info.api == gpu->api && info.schedule == schedule) return info.name;
      }
      return "none";
    };
    return {{"CPU (omp)", "omp"},
            {"GPU thread (" + gpu->api + ")", on_gpu("thread")},
            {"GPU warp", on_gpu("warp")},
            {"CPU/warp", "omp", on_gpu("warp")},
            {"omp-warp", "omp-warp"},
            {"omp-warp/warp", "omp-warp", on_gpu("warp")},
            {"simd", "simd"},
            {"simd/warp", "simd", on_gpu("warp")},
            {"GPU tuned", on_gpu("tuned")},
            {"simd/tuned", "simd", on_gpu("tuned")},
            {"simd-cells *", "simd-cells"},
            {"GPU cells *", on_gpu("cells")},
            {"simd-cells/cells", "simd-cells", on_gpu("cells")}};
  }
  std::vector<PaperColumn> columns;
  for (const Result& result : results) {
    if (std::ranges::count(columns, result.backend, &PaperColumn::backend) == 0) {
      columns.push_back({result.label(), result.backend});
    }
  }
  columns.push_back({"omp/simd", "omp", "simd"});
  return columns;
}

/// Each back end's first result.
using Firsts = std::map<std::string, const Result*>;

std::string cell(const PaperColumn& column, Firsts& firsts, std::span<const Result> all) {
  const Result* result = firsts[column.backend];
  if (result == nullptr) return "-";
  if (!result->passed()) return "FAIL";
  const auto is_sound = [](const Result* r) {
    return r != nullptr && r->passed() && r->conditions.trouble().empty();
  };
  if (column.divisor.empty())
    return rounded(result->time() * exactly(1e3)) + (is_sound(result) ? busy_mark(*result) : "!");
  const Result* divisor = firsts[column.divisor];
  if (!is_sound(result) || !is_sound(divisor)) return "-";
  return with_interval(*speed_ratio(*divisor, *result, all));
}

}  // namespace

Table paper_table(std::span<const Result> results) {
  const std::vector<PaperColumn> columns = choose_columns(results);
  Table::Row header = {"events"};
  for (const PaperColumn& column : columns) {
    const auto first = std::ranges::find(results, column.backend, &Result::backend);
    const bool names_isa =
        column.divisor.empty() && first != results.end() && !first->asked_isa.empty();
    header.push_back(names_isa ? fmt::format("{} ({})", column.title, first->asked_isa)
                               : column.title);
  }
  header.insert(header.end(), {"published CPU", "published thread", "published warp"});
  std::set<std::size_t> numeric;
  for (std::size_t i = 0; i < header.size(); ++i) numeric.insert(i);
  Table table(header, numeric);

  std::map<std::uint64_t, Firsts> by_size;
  const Result* gpu = first_on_gpu(results);
  for (const Result& result : results) {
    Firsts& firsts = by_size[result.events];
    if (!is_on_another_device(result, gpu)) firsts.try_emplace(result.backend, &result);
  }
  for (auto& [events, firsts] : by_size) {
    Table::Row row = {format_count(events)};
    for (const PaperColumn& column : columns) row.push_back(cell(column, firsts, results));
    const std::optional<Published> p = published(events);
    for (const auto member : {&Published::cpu, &Published::gpu_thread, &Published::gpu_warp}) {
      row.push_back(p ? fmt::format("{:.2f}", *p.*member) : "-");
    }
    table.add(row);
  }
  return table;
}

std::string paper_gpu_note(std::span<const Result> results) {
  const Result* gpu = first_on_gpu(results);
  const bool has_others = std::ranges::any_of(
      results, [&](const Result& r) { return r.device.is_gpu && is_on_another_device(r, gpu); });
  if (!has_others) return "";
  return fmt::format("The GPU columns are those of GPU {}, {}. --device chooses another.",
                     gpu->device_number, gpu->device.name);
}

}  // namespace stripmlem
