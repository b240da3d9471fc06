#include <fmt/format.h>

#include <algorithm>

#include "backends/list.hpp"
#include "bench/measuring/forecast.hpp"
#include "bench/measuring/measure.hpp"
#include "bench/measuring/profile.hpp"
#include "bench/printing/record.hpp"
#include "bench/sensors/peak.hpp"
#include "cli/flags.hpp"
#include "cli/program.hpp"
#include "cli/terminal.hpp"
#include "common/errors/message.hpp"
#include "common/iteration.hpp"
#include "common/platform/machine.hpp"
#include "io/output_file.hpp"

namespace stripmlem {
namespace {

void check_files(const BenchOptions& options) {
  std::vector<std::string> outputs = {options.json, options.csv, options.markdown};
  std::erase(outputs, "");
  std::vector<std::string> inputs;
  if (!options.input.empty()) inputs = {options.input, cfg_path(options.input)};
  check_outputs(outputs, inputs);
}

void check_size(const BenchOptions& options, const Selection& selection, const Dataset& data,
                const Ranks& ranks) {
  const std::uint64_t most = options.input.empty() ? options.events.back() : data.total;
  if (options.settings.bitwise) check_bitwise(data.scanner, most);
  for (const Candidate& c : selection.candidates) {
    const std::uint64_t events =
        c.first_size_only && options.input.empty() ? options.events.front() : most;
    check_memory(
        events / ranks.count() * ranks.on_node().parts,
        bytes_per_event(*c.info, c.settings) + (options.input.empty() ? sizeof(Event) : 0));
  }
}

/// In exclusive-process mode, a GPU admits one API at a time.
void release_other_apis(const BackendInfo& next) {
  for (const BackendInfo& info : all_backends()) {
    if (info.release && api_of(info.name) != api_of(next.name)) info.release();
  }
}

/// Only a back end knows which blocks its device takes, so each is set up once without events.
void check_block_size(const Selection& selection, const Scanner& scanner) {
  for (const Candidate& c : selection.candidates) {
    if (c.settings.block_size == 0 && c.settings.isa != kOneLane) continue;
    if (c.device.is_gpu) release_other_apis(*c.info);
    try {
      make_backend(*c.info, scanner, {}, c.settings);
    } catch (const Unavailable&) {
      continue;  // Its turn to be measured reports this.
    }
  }
}

/// The run that --resume carries on from. Each of its rows must be one of this run's.
Earlier earlier_run(const BenchOptions& options, const Context& context, const Selection& selection,
                    std::span<const std::uint64_t> sizes) {
  Earlier earlier = find_earlier(options.json, context);
  for (const Result& row : earlier.rows) {
    const auto has_it = [&](const Candidate& c) {
      return is_row_of(row, c) && (!c.first_size_only || row.events == sizes.front());
    };
    if (std::ranges::count(sizes, row.events) == 0 ||
        std::ranges::none_of(selection.candidates, has_it))
      refuse(
          "cannot resume {}: it has {} at {} events on {}, which this run has not; "
          "give the same flags as before",
          marked_name(options.json, earlier.mark), row.backend, format_count(row.events),
          row.device.name);
  }
  fmt::print(stderr, "{}\n",
             earlier.mark.empty()
                 ? "There is no partial file to resume, so this run starts anew."
                 : fmt::format("Resuming {}, which has {} rows.",
                               marked_name(options.json, earlier.mark), earlier.rows.size()));
  return earlier;
}

/// Only the root rank has the earlier rows.
bool was_measured(const Record& record, const Candidate& candidate, std::uint64_t size,
                  const Ranks& ranks) {
  return ranks.max(record.earlier_row(candidate, size) != nullptr ? 1 : 0) > 0;
}

/// Measures a row per candidate, and hands the record all rows so far after each.
void measure_rows(const BenchOptions& options, const Selection& selection, std::uint64_t size,
                  Workload& workload, const Ranks& ranks, Progress& progress, Forecast& forecast,
                  Record& record) {
  const int threads = options.threads.front();
  PeakMeter peak(ranks);
  CpuTimes times;
  std::vector<Result> rows;
  std::vector<const Result*> earlier;
  const auto is_earlier = [&](const Result& row) {
    return std::ranges::count(earlier, row.key(), &Result::key) > 0;
  };
  const auto update = [&] {
    for (Result& row : rows) {
      if (const double flops = peak.flops(row.placement.threads); flops > 0 && !is_earlier(row))
        row.peak_flops = flops;
    }
    const std::string busy = signs_of_load(times, peak.load(threads));
    const bool elsewhere = ranks.max(busy.empty() ? 0 : 1) > 0 && busy.empty();
    record.update(rows, peak.flops(threads),
                  elsewhere ? "another rank had too little of its CPUs" : busy);
  };
  peak.probe(threads);
  for (const Candidate& candidate : selection.candidates) {
    if (was_measured(record, candidate, size, ranks)) {
      const Result* row = record.earlier_row(candidate, size);
      if (row != nullptr) rows.push_back(*earlier.emplace_back(row));
      forecast.ended(row);
      continue;
    }
    progress.set_note(forecast.text());
    const CpuTimes start = CpuTimes::now();
    if (candidate.device.is_gpu) release_other_apis(*candidate.info);
    try {
      rows.push_back(measure(candidate, workload, options.repetitions, ranks, progress));
    } catch (const Unavailable& error) {
      if (std::ranges::count(options.backends, candidate.info->name) > 0) throw;
      record.skip(candidate.info->name, error.what());
      forecast.ended(nullptr);
      continue;
    }
    Result& row = rows.back();
    forecast.ended(&row);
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
  const Stopwatch program;
  Selection selection = select(options, ranks);
  if (options.profile && selection.candidates.size() > 1) {
    throw InputError("--profile runs one row; choose one with --device, --threads and --isa");
  }
  if (ranks.is_root()) check_files(options);
  Dataset data = options.input.empty() ? Dataset{options.read.scanner.applied_to({})}
                                       : read_events({options.input}, options.read, ranks);
  if (ranks.is_root()) warn(data.warnings);
  // What would fail in the middle of long work is refused before it.
  check(data.scanner);
  ranks.require_same("problems", fmt::format("{}; events {}; seed {}", describe(data.scanner),
                                             listed(options.events, ","), options.seed));
  if (ranks.is_root() && !data.strips.empty())
    fmt::print(stderr, "In {}, {}.\n", options.input, data.strips);
  check_size(options, selection, data, ranks);
  check_block_size(selection, data.scanner);
  const Simulation simulation{.scanner = data.scanner, .seed = options.seed};
  if (options.input.empty()) check_is_seen(simulation);

  const int threads = options.threads.front();
  const std::vector sizes = options.input.empty() ? options.events : std::vector{data.total};
  const auto make_events = [&](std::uint64_t size) {
    if (!options.input.empty()) return std::move(data.events);
    const std::uint64_t first = ranks.share().begin(size);
    return simulate(simulation, first, ranks.share().end(size) - first, threads);
  };
  if (options.profile) {
    profile(selection.candidates.front(), data.scanner, make_events(sizes.front()),
            options.repetitions, program, ranks);
    return 0;
  }

  const Context context = describe_run(options, data.scanner, data.events, ranks);
  Earlier earlier;
  ranks.together([&] {
    if (options.resume && ranks.is_root())
      earlier = earlier_run(options, context, selection, sizes);
  });
  Record record(options, context, selection.skipped, ranks.is_root(), std::move(earlier));
  Progress progress(ranks.is_root());
  Forecast forecast(sizes, selection.candidates, options.repetitions);
  Workload workload(data.scanner, threads, ranks);
  for (const std::uint64_t size : sizes) {
    workload.release();
    if (!std::ranges::all_of(selection.candidates, [&](const Candidate& c) {
          return was_measured(record, c, size, ranks);
        })) {
      const Stopwatch watch;
      progress.set_note(forecast.text());
      if (options.input.empty()) progress.step(format_count(size) + " events: simulating");
      workload.load(make_events(size), ranks.count() == 1, progress);
      forecast.prepared(size, watch.seconds());
    }
    measure_rows(options, selection, size, workload, ranks, progress, forecast, record);
    progress.clear();
    record.end_size();
    std::erase_if(selection.candidates, [](const Candidate& c) { return c.first_size_only; });
  }
  return record.finish() ? 0 : 1;
}

}  // namespace

int run_bench(int argc, char** argv, const Ranks& ranks) {
  const std::optional<BenchOptions> options = parse_options(argc, argv, ranks);
  if (!options) return 0;
  if (!options->list) return run_benchmarks(*options, ranks);
  if (ranks.is_root()) fmt::print("{}", list_backends(terminal_width(stdout)));
  return 0;
}

}  // namespace stripmlem
