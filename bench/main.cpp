#include <fmt/format.h>

#include <algorithm>

#include "bench/measure.hpp"
#include "bench/peak.hpp"
#include "bench/record.hpp"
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

/// Measures a row per candidate, and hands the record all rows so far after each.
void measure_rows(const BenchOptions& options, const Selection& selection, Workload& workload,
                  const Ranks& ranks, Progress& progress, Record& record) {
  const int threads = options.threads.front();
  PeakMeter peak(ranks);
  CpuTimes times;
  std::vector<Result> rows;
  const auto update = [&] {
    for (Result& row : rows) {
      if (row.placement.threads > 0) row.peak_flops = peak.flops(row.placement.threads);
    }
    const std::string busy = signs_of_load(times, peak.load(threads));
    const bool elsewhere = ranks.max(busy.empty() ? 0 : 1) > 0 && busy.empty();
    record.update(rows, peak.flops(threads),
                  elsewhere ? "another rank had too little of its CPUs" : busy);
  };
  peak.probe(threads);
  for (const Candidate& candidate : selection.candidates) {
    const CpuTimes start = CpuTimes::now();
    Result& row =
        rows.emplace_back(measure(candidate, workload, options.repetitions, ranks, progress));
    // A driver with more threads than there are CPUs keeps itself waiting.
    if (row.placement.threads <= threads) times.add_since(start);
    peak.probe(row.placement.threads);
    if (row.passed() && row.placement.threads == 0) {
      row.peak_flops = peak.probe_device(*candidate.info, candidate.settings);
    }
    update();
  }
  peak.probe(threads);
  if (options.settings.bitwise) compare_digests(rows);
  update();
}

int run_benchmarks(const BenchOptions& options, const Ranks& ranks) {
  const Selection selection = select(options, ranks);
  if (ranks.is_root()) check_files(options);
  Dataset data = options.input.empty() ? Dataset{options.read.scanner.applied_to({})}
                                       : read_events({options.input}, options.read, ranks);
  if (ranks.is_root()) warn(data.warnings);
  check_limits(options, selection, data, ranks);
  const Simulation simulation{.scanner = data.scanner, .seed = options.seed};
  if (options.input.empty()) simulate(simulation, 0, 64, 1);  // Fails if the scanner sees nothing.

  const int threads = options.threads.front();
  Record record(options, describe_run(options, data.scanner, ranks), selection.skipped,
                ranks.is_root());
  Progress progress(ranks.is_root());
  Workload workload(data.scanner, threads, ranks);
  for (const std::uint64_t size :
       options.input.empty() ? options.events : std::vector{data.total}) {
    workload.release();
    if (options.input.empty()) {
      progress.step(format_count(size) + " events: simulating");
      const std::uint64_t first = ranks.share().begin(size);
      data.events = simulate(simulation, first, ranks.share().end(size) - first, threads);
    }
    workload.load(std::move(data.events), ranks.count() == 1, progress);
    measure_rows(options, selection, workload, ranks, progress, record);
    progress.clear();
    record.end_size();
  }
  return record.finish() ? 0 : 1;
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
