#include <fmt/core.h>

#include <algorithm>

#include "bench/json.hpp"
#include "bench/measure.hpp"
#include "bench/peak.hpp"
#include "bench/report.hpp"
#include "cli/flags.hpp"
#include "cli/program.hpp"
#include "common/io/output_file.hpp"
#include "common/mlem.hpp"
#include "common/platform/host.hpp"
#include "common/schedule/model.hpp"

namespace stripmlem {
namespace {

void check_files(const BenchOptions& options) {
  std::vector<std::string> outputs = {options.json, options.csv, options.markdown};
  std::erase(outputs, "");
  std::vector<std::string> inputs;
  if (!options.input.empty()) inputs = {options.input, cfg_path(options.input)};
  check_outputs(outputs, inputs);
}

/// Refuses, before any long work, what would fail in the middle of it.
void check_limits(const BenchOptions& options, const Selection& selection, const Dataset& data,
                  const Ranks& ranks) {
  check(data.scanner);
  const std::uint64_t most = options.input.empty() ? options.events.back() : data.total;
  if (options.settings.bitwise) check_bitwise(data.scanner, most);
  int bytes = 1;
  for (const Candidate& c : selection.candidates) bytes = std::max(bytes, c.info->bytes_per_event);
  check_memory(most / ranks.count() * ranks.on_node().parts,
               bytes + (options.input.empty() ? sizeof(Event) : 0));
  if (options.settings.block_size == 0) return;
  for (const Candidate& c : selection.candidates)
    make_backend(*c.info, data.scanner, {}, c.settings);
}

/// Appends a row per candidate, and returns the peak FLOP/s with the most threads.
double measure_rows(const BenchOptions& options, const Selection& selection, Workload& workload,
                    const Ranks& ranks, Progress& progress, std::vector<Result>& results) {
  const int threads = options.threads.front();
  PeakMeter peak(ranks);
  peak.probe(threads);
  for (const Candidate& candidate : selection.candidates) {
    results.push_back(measure(candidate, workload, options.repetitions, ranks, progress));
    Result& row = results.back();
    peak.probe(row.placement.threads);
    if (row.passed() && row.placement.threads == 0) {
      row.peak_flops = peak.probe_device(*candidate.info, candidate.settings);
    }
  }
  peak.probe(threads);
  const auto rows = std::span(results).last(selection.candidates.size());
  for (Result& row : rows) {
    if (row.placement.threads > 0) row.peak_flops = peak.flops(row.placement.threads);
  }
  if (options.settings.bitwise) compare_digests(rows);
  return peak.flops(threads);
}

int run_benchmarks(const BenchOptions& options, const Ranks& ranks) {
  const auto print = [&](const std::string& text) {
    if (ranks.is_root()) fmt::print("{}", text);
  };
  const Selection selection = select(options, ranks);
  if (ranks.is_root()) check_files(options);
  Dataset data = options.input.empty() ? Dataset{options.read.scanner.applied_to({})}
                                       : read_events({options.input}, options.read, ranks);
  check_limits(options, selection, data, ranks);
  const Simulation simulation{.scanner = data.scanner, .seed = options.seed};
  if (options.input.empty()) simulate(simulation, 0, 64, 1);  // Fails if the scanner sees nothing.

  const int threads = options.threads.front();
  Context context = describe_run(options, data.scanner, ranks);
  print(context.text());
  std::string markdown = "```\n" + context.text() + "```\n";
  Progress progress(ranks.is_root());
  Workload workload(data.scanner, threads, ranks);
  std::vector<Result> results;
  for (const std::uint64_t size :
       options.input.empty() ? options.events : std::vector{data.total}) {
    workload.release();
    if (options.input.empty()) {
      progress.step(format_count(size) + " events: simulating");
      const std::uint64_t first = ranks.share().begin(size);
      data.events = simulate(simulation, first, ranks.share().end(size) - first, threads);
    }
    workload.load(std::move(data.events), ranks.count() == 1, progress);
    const double peak = measure_rows(options, selection, workload, ranks, progress, results);
    if (context.peak_flops == 0) context.peak_flops = peak;
    const auto of_size = std::span(results).last(selection.candidates.size());
    progress.clear();
    print(size_report(context, of_size, peak, Style::kText));
    markdown += size_report(context, of_size, peak, Style::kMarkdown);
  }
  print(closing_report(results, options.paper, selection.skipped, Style::kText));
  markdown += closing_report(results, options.paper, selection.skipped, Style::kMarkdown);

  if (ranks.is_root()) {
    if (!options.json.empty()) write_file(options.json, json_report(context, results));
    if (!options.csv.empty()) write_file(options.csv, csv_report(results));
    if (!options.markdown.empty()) write_file(options.markdown, markdown);
  }
  return std::ranges::all_of(results, &Result::passed) ? 0 : 1;
}

int run(int argc, char** argv, const Ranks& ranks) {
  const std::optional<BenchOptions> options = parse_options(argc, argv, ranks);
  if (!options) return 0;
  if (!options->list) return run_benchmarks(*options, ranks);
  if (ranks.is_root()) fmt::print("{}", list_backends());
  return 0;
}

}  // namespace
}  // namespace stripmlem

int main(int argc, char** argv) {
  return stripmlem::run_program("bench", argc, argv, stripmlem::run);
}
