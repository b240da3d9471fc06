#include "bench/sensors/instruments.hpp"

#include <benchmark/benchmark.h>

#include <optional>
#include <utility>

namespace stripmlem {
namespace {

/// Keeps the runner's result, and prints nothing.
struct Collector final : benchmark::BenchmarkReporter {
  bool ReportContext(const Context& /*context*/) override { return true; }
  void ReportRuns(const std::vector<Run>& runs) override {
    timing = {runs.front().real_accumulated_time, runs.front().cpu_accumulated_time};
  }
  std::optional<Timing> timing;
};

// Version 1.8 has this member, and wants a unit after the least time.
template <class Run>
constexpr bool kWantsUnit = requires(Run run) {
  run.skipped;
};

/// The library reads its BENCHMARK_ variables at start-up, and they could end a run, repeat a
/// sample or overwrite a file. Flags override them, and a version ignores those that it does not
/// know.
bool override_variables() {
  static std::vector<std::string> flags = {
      "bench",
      "--benchmark_list_tests=false",
      "--benchmark_dry_run=false",
      "--benchmark_filter=all",
      "--benchmark_repetitions=1",
      "--benchmark_min_warmup_time=0",
      kWantsUnit<Collector::Run> ? "--benchmark_min_time=1s" : "--benchmark_min_time=1",
      "--benchmark_report_aggregates_only=false",
      "--benchmark_display_aggregates_only=false",
      "--benchmark_format=console",
      "--benchmark_out_format=json",
      "--benchmark_out=",
      "--benchmark_color=false",
      "--benchmark_time_unit=s",
      "--benchmark_perf_counters=",
      "--v=0"};
  static std::vector<char*> arguments;
  for (std::string& flag : flags) arguments.push_back(flag.data());
  auto count = static_cast<int>(arguments.size());
  benchmark::Initialize(&count, arguments.data());
  return true;
}

}  // namespace

Timing Instruments::time(const std::function<void()>& work) {
  // One registered benchmark serves all rows: each sample is one run of it.
  static thread_local const std::function<void()>* current = nullptr;
  static thread_local std::exception_ptr error;  // The runner must not be left by an exception.
  const auto sample = [](benchmark::State& state) {
    for ([[maybe_unused]] auto iteration : state) {
      try {
        (*current)();
      } catch (...) {
        error = std::current_exception();
      }
    }
  };
  [[maybe_unused]] static const bool is_ready =
      override_variables() && benchmark::RegisterBenchmark("sample", sample)
                                  ->Iterations(1)
                                  ->UseRealTime()
                                  ->MeasureProcessCPUTime();
  current = &work;
  Collector collector;
  benchmark::RunSpecifiedBenchmarks(&collector);
  if (error) std::rethrow_exception(std::exchange(error, nullptr));
  if (!collector.timing) throw std::runtime_error("Google Benchmark took no sample");
  return *collector.timing;
}

}  // namespace stripmlem
