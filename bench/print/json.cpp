#include "bench/print/json.hpp"

#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <array>
#include <cmath>
#include <ctime>
#include <set>

#include "bench/analyse/paper.hpp"
#include "bench/plan/resume.hpp"
#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

std::string run_name(const Result& r) {
  return fmt::format("{}/{}/device:{}/threads:{}{}", r.backend, r.events, r.device_number,
                     r.asked_threads, r.asked_isa.empty() ? "" : "/isa:" + r.asked_isa);
}

void add_counters(const Result& r, const Analysis& analysis, Json& entry) {
  const auto add = [&](const std::string& name, std::optional<double> value) {
    if (value && std::isfinite(*value)) entry[name] = *value;  // JSON has no NaN.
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
  add("startup_ms", 1e3 * r.startup_seconds);
  add("setup_ms", 1e3 * r.setup_seconds);
  add("tuning_ms", 1e3 * r.tuning_seconds);
  add("image_ms", 1e3 * analysis.image_seconds(r));
  const auto add_figure = [&](const std::string& name, const std::optional<Estimate>& figure) {
    if (figure) add(name, figure->value);
    if (!figure || !figure->has_interval()) return;
    add(name + "_low", figure->low);
    add(name + "_high", figure->high);
  };
  add_figure("median_ms", analysis.time(r) * exactly(1e3));
  add_figure("speedup", analysis.speed_up(r, kScalarBase));
  add_figure("vs_simd", analysis.speed_up(r, kSimdBase));
  add_figure("cost", flops_per_pixel(r));
  add("peak_gflops", peak_flops(r).value_or(Estimate{}).value / 1e9);
  if (!r.device_seconds.empty()) add("device_ms", 1e3 * quantile(r.device_seconds, 0.5));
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
  add("core_mhz", quantile(c.core_mhz, 0.5));
  add("throttled", c.throttled_by.empty() ? 0 : 1);
  add("power_limited", c.power_limited ? 1 : 0);
  add("shared_gpu", c.shared ? 1 : 0);
}

/// The versions beneath each API and device, such as "cuda 0: CUDA driver 12.4, ...".
std::string versions(std::span<const Result> results) {
  std::set<std::string> lines;
  for (const Result& r : results) {
    if (r.device.versions.empty()) continue;
    lines.insert(fmt::format("{} {}: {}{}{}", lower_case(r.api), r.device_number, r.device.versions,
                             r.conditions.driver.empty() ? "" : ", NVIDIA driver ",
                             r.conditions.driver));
  }
  return listed(lines, "; ");
}

/// What stands once for each row, in its median or its failure.
void add_summary(const Context& context, const Result& r, const Analysis& analysis, Json& entry) {
  entry["identity"] = context.identity_of(r);
  entry["traits"] = {{"api", r.api},
                     {"schedule", r.schedule},
                     {"gpu", r.device.is_gpu},
                     {"one_lane", r.asked_isa == kScalarIsa},
                     {"same_work", r.same_work},
                     {"in_cells", r.placement.events_in_cells > 0},
                     {"users", !r.plugin.empty()}};
  entry["busy"] = r.busy;
  entry["in_conclusions"] =
      std::ranges::any_of(answers(analysis), [&](const Answer& a) { return a.uses(r); });
  if (!r.passed()) return;
  Json& rounds = entry["rounds"] = Json::array();
  for (const Round& round : r.rounds) {
    rounds.push_back({{"round", round.number},
                      {"ms", 1e3 * round.seconds},
                      {"shares", round.shares},
                      {"peak_gflops", round.peak_flops / 1e9},
                      {"disturbed", round.disturbed}});
  }
  Json& against = entry["against"] = Json::object();
  for (const Result& base : analysis.rows()) {
    if (&base == &r || base.events != r.events || !base.passed()) continue;
    const Estimate ratio = *analysis.ratio(r, base);
    against[run_name(base)] = {{"ratio", ratio.value},
                               {"low", ratio.low},
                               {"high", ratio.high},
                               {"upper_bound", ratio.is_upper_bound}};
  }
}

void add_entries(const Context& context, const Result& r, const Analysis& analysis, Json& entries) {
  Json entry = {{"name", run_name(r)},
                {"family_index", &r - analysis.rows().data()},
                {"per_family_instance_index", 0},
                {"run_name", run_name(r)},
                {"run_type", "iteration"},
                {"repetitions", r.passed() ? r.seconds.size() : 1},
                {"repetition_index", 0},
                {"threads", r.placement.threads},
                {"iterations", 1},
                {"real_time", 0.0},
                {"cpu_time", 0.0},
                {"time_unit", "ms"},
                {"label", r.placement.isa + " | " + r.device.name +
                              (r.digest.empty() ? "" : " | " + r.digest)}};
  add_counters(r, analysis, entry);
  if (r.passed()) {
    for (std::size_t i = 0; i < r.seconds.size(); ++i) {
      entry.update({{"repetition_index", i},
                    {"real_time", 1e3 * r.seconds[i]},
                    {"cpu_time", 1e3 * r.cpu_seconds[i]}});
      entries.push_back(entry);
    }
    entry.erase("repetition_index");
    entry.update({{"name", run_name(r) + "_median"},
                  {"run_type", "aggregate"},
                  {"aggregate_name", "median"},
                  {"aggregate_unit", "time"},
                  {"real_time", 1e3 * quantile(r.seconds, 0.5)},
                  {"cpu_time", 1e3 * quantile(r.cpu_seconds, 0.5)}});
  } else {
    entry.update({{"error_occurred", true}, {"error_message", r.cause}});
  }
  add_summary(context, r, analysis, entry);
  entries.push_back(entry);
}

/// The part of the context that Google Benchmark's own reporter would write.
Json machine_facts() {
  const benchmark::CPUInfo& cpu = benchmark::CPUInfo::Get();
  std::array<char, 32> date{};
  const std::time_t now = std::time(nullptr);
  std::tm utc{};
  std::strftime(date.data(), date.size(), "%FT%T+00:00", gmtime_r(&now, &utc));
  Json facts = {{"date", date.data()},
                {"executable", "bench"},
                {"num_cpus", cpu.num_cpus},
                {"mhz_per_cpu", std::lround(cpu.cycles_per_second / 1e6)},
                {"caches", Json::array()},
                {"load_avg", cpu.load_avg},
                {"library_build_type", "release"}};
  if (cpu.scaling != benchmark::CPUInfo::UNKNOWN)
    facts["cpu_scaling_enabled"] = cpu.scaling == benchmark::CPUInfo::ENABLED;
  for (const auto& cache : cpu.caches) {
    facts["caches"].push_back({{"type", cache.type},
                               {"level", cache.level},
                               {"size", cache.size},
                               {"num_sharing", cache.num_sharing}});
  }
  return facts;
}

}  // namespace

std::string json_report(const Context& context, const Analysis& analysis,
                        const std::vector<std::string>& companions) {
  const Rows results = analysis.rows();
  Json facts = {{"peak_gflops", std::round(context.peak_flops / 1e7) / 100},
                {"partial", context.partial},
                {"busy", signs_in(results)},
                {"devices", versions(results)}};
  for (const auto& [name, value] : context.facts) facts[name] = value;
  facts.update(machine_facts());
  if (context.partial) facts["resume"] = saved_run(context, results, companions);
  Json entries = Json::array();
  for (const Result& result : results) add_entries(context, result, analysis, entries);
  return as_text(Json{{"context", facts}, {"benchmarks", entries}}, 2) + "\n";
}

}  // namespace stripmlem
