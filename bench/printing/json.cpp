#include "bench/printing/json.hpp"

#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <cmath>
#include <set>
#include <sstream>

#include "bench/printing/columns.hpp"
#include "bench/run/resume.hpp"
#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

using Run = benchmark::BenchmarkReporter::Run;

std::string json_string(const std::string& text) {
  std::string escaped;
  for (const char c : text) {
    const bool special = c == '"' || c == '\\' || static_cast<unsigned char>(c) < ' ';
    escaped +=
        special ? fmt::format("\\u{:04x}", static_cast<unsigned char>(c)) : std::string(1, c);
  }
  return fmt::format("\"{}\"", escaped);
}

// Version 1.8 renamed these fields.
template <class AnyRun>
void mark_failed(AnyRun& run, const std::string& message) {
  if constexpr (requires { run.error_occurred; }) {
    run.error_occurred = true;
    run.error_message = message;
  } else {
    run.skipped = decltype(run.skipped)::SkippedWithError;
    run.skip_message = message;
  }
}

void add_counters(const Result& r, std::span<const Result> results, Run& run) {
  const auto add = [&](const char* name, std::optional<double> value) {
    if (value && std::isfinite(*value)) run.counters[name] = *value;  // JSON has no NaN.
  };
  add("events", r.events);
  add("pixels", r.pixels);
  add("gpu", r.device.is_gpu ? 1 : 0);
  add("same_work", r.same_work ? 1 : 0);
  add("own_kernel", r.placement.has_own_kernel ? 1 : 0);
  if (r.verdict) {
    add("l2_error", r.verdict->comparison.l2);
    add("max_error", r.verdict->comparison.peak);
    add("sum_error", r.verdict->comparison.sum);
    add("median_ulp", r.verdict->comparison.median_ulp);
    add("max_ulp", r.verdict->comparison.max_ulp);
    add("bracketed", r.verdict->bracketed ? 1 : 0);
  }
  if (!r.passed()) return;
  add("setup_ms", 1e3 * r.setup_seconds);
  add("speedup", speed_up(r, results));
  add("cost", r.cost());
  add("peak_gflops", r.peak_flops / 1e9);
  if (const auto seconds = r.device_median()) add("device_ms", 1e3 * *seconds);
  if (const LaunchSize& launch = r.placement.launch; launch.block > 0) {
    add("block_size", launch.block);
    add("grid_size", launch.grid);
    add("tile_slots", launch.tile_slots);
    add("tuned", launch.tuned ? 1 : 0);
  }
  const Conditions& c = r.conditions;
  add("joules", c.joules);
  add("memory_mhz", c.memory_mhz);
  add("power_limit_w", c.power_limit_watts);
  if (c.core_mhz.empty()) return;
  add("core_mhz", Result::quantile(c.core_mhz, 0.5));
  add("throttled", c.throttled_by.empty() ? 0 : 1);
  add("power_limited", c.power_limited ? 1 : 0);
  add("shared_gpu", c.shared ? 1 : 0);
}

/// The versions beneath each API and device, such as "cuda 0: CUDA driver 12.4, ...".
std::string versions(std::span<const Result> results) {
  std::set<std::string> lines;
  for (const Result& r : results) {
    if (r.device.versions.empty()) continue;
    lines.insert(fmt::format("{} {}: {}{}{}", r.api(), r.device_number, r.device.versions,
                             r.conditions.driver.empty() ? "" : ", NVIDIA driver ",
                             r.conditions.driver));
  }
  return listed(lines, "; ");
}

std::vector<Run> runs_of(const Result& r, std::span<const Result> results) {
  Run run;
  run.run_name.function_name =
      fmt::format("{}/{}/device:{}/threads:{}{}", r.backend, r.events, r.device_number,
                  r.asked_threads, r.asked_isa.empty() ? "" : "/isa:" + r.asked_isa);
  run.report_label = r.placement.isa + " | " + r.device.name;
  if (!r.digest.empty()) run.report_label += " | " + r.digest;
  run.family_index = &r - results.data();
  run.per_family_instance_index = 0;
  run.threads = r.placement.threads;
  run.iterations = 1;
  run.repetition_index = 0;
  run.repetitions = r.passed() ? std::ssize(r.seconds) : 1;
  run.time_unit = benchmark::kMillisecond;
  add_counters(r, results, run);
  if (!r.passed()) {
    mark_failed(run, r.failure);
    return {run};
  }

  std::vector<Run> runs;
  for (std::size_t i = 0; i < r.seconds.size(); ++i, ++run.repetition_index) {
    run.real_accumulated_time = r.seconds[i];
    run.cpu_accumulated_time = r.cpu_seconds[i];
    runs.push_back(run);
  }
  run.run_type = Run::RT_Aggregate;
  run.aggregate_name = "median";
  run.real_accumulated_time = r.median();
  run.cpu_accumulated_time = Result::quantile(r.cpu_seconds, 0.5);
  runs.push_back(run);
  return runs;
}

}  // namespace

std::string json_report(const Context& context, std::span<const Result> results) {
  benchmark::BenchmarkReporter::Context::executable_name = "bench";

  std::ostringstream stream;
  benchmark::JSONReporter reporter;
  reporter.SetOutputStream(&stream);
  reporter.ReportContext({});
  for (const Result& result : results) reporter.ReportRuns(runs_of(result, results));
  reporter.Finalize();

  // The library's own context holds only strings, and can be set only once.
  std::string facts =
      fmt::format("\n    \"peak_gflops\": {:.2f},\n    \"partial\": {},\n    \"busy\": {},",
                  context.peak_flops / 1e9, context.partial, json_string(context.busy));
  facts += fmt::format("\n    \"devices\": {},", json_string(versions(results)));
  if (context.partial)
    facts += fmt::format("\n    \"resume\": \"{}\",", saved_rows(context, results));
  for (const auto& [name, value] : context.facts) {
    facts += fmt::format("\n    {}: {},", json_string(name), json_string(value));
  }
  std::string json = stream.str();
  const std::string key = R"("context": {)";
  return json.insert(json.find(key) + key.size(), facts);
}

}  // namespace stripmlem
