#include <fmt/format.h>

#include <algorithm>

#include "backends/list.hpp"
#include "bench/measuring/forecast.hpp"
#include "bench/measuring/plugin.hpp"
#include "bench/measuring/profile.hpp"
#include "bench/measuring/rounds.hpp"
#include "bench/printing/record.hpp"
#include "cli/flags.hpp"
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
  std::vector<std::string> inputs = options.plugin_files;
  if (!options.input.empty()) inputs.insert(inputs.end(), {options.input, cfg_path(options.input)});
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

/// Only a back end knows which blocks its device takes, so each is set up once without events.
void check_block_size(const BenchOptions& options, const Selection& selection,
                      const Scanner& scanner) {
  for (const Candidate& c : selection.candidates) {
    if (c.settings.block_size == 0 && c.settings.isa != kOneLane) continue;
    if (c.device.is_gpu && options.may_release_apis()) release_other_apis(*c.info);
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
          earlier.file.name(), row.backend, format_count(row.events), row.device.name);
  }
  fmt::print(stderr, "{}\n",
             earlier.file.name().empty()
                 ? "There is no partial file to resume, so this run starts anew."
                 : fmt::format("Resuming {}, which has {} rows.", earlier.file.name(),
                               earlier.rows.size()));
  return earlier;
}

/// Passes the rounds' news on to the line of progress and to the record.
class Reporter final : public RoundListener {
 public:
  Reporter(const BenchOptions& options, const Selection& selection, std::uint64_t size,
           Progress& progress, Forecast& forecast, Record& record)
      : options_(options),
        candidates_(selection.candidates),
        size_(size),
        progress_(progress),
        forecast_(forecast),
        record_(record) {}

  void setting_up(std::size_t i) override {
    check_for_stop();
    progress_.set_note(" (" + forecast_.place() + forecast_.time_left() + ")");
    progress_.step(fmt::format("{} events: {}", format_count(size_), candidates_[i].info->name));
  }

  void sampled(std::size_t i, double iteration, int done, int planned) override {
    check_for_stop();
    forecast_.advance(candidates_[i], size_, iteration, planned > 0 ? 1.0 * done / planned : 1);
    if (done < 2) return;
    progress_.set_note("");
    progress_.update(fmt::format("{} events: round {} of {}{}", format_count(size_), done, planned,
                                 forecast_.time_left()));
  }

  void unavailable(std::size_t i, const Unavailable& error) override {
    const std::string& name = candidates_[i].info->name;
    if (std::ranges::count(options_.backends, name) > 0) throw error;
    record_.skip(name, error.what());
  }

  void publish(std::span<const Result> rows, double peak_flops) override {
    record_.update(rows, peak_flops);
  }

 private:
  void check_for_stop() const {
    if (options_.check_for_stop) options_.check_for_stop();
  }

  const BenchOptions& options_;
  std::span<const Candidate> candidates_;
  std::uint64_t size_;
  Progress& progress_;
  Forecast& forecast_;
  Record& record_;
};

/// Notes the rows of one size that an earlier run has finished, and returns whether all are. Only
/// the root rank has the earlier rows.
bool count_finished(const Earlier& earlier, const Selection& selection, std::uint64_t size,
                    Forecast& forecast, const Ranks& ranks) {
  std::size_t finished = 0;
  for (const Candidate& candidate : selection.candidates) {
    for (const Result& row : earlier.rows) {
      if (row.events != size || !row.finished || !is_row_of(row, candidate)) continue;
      forecast.advance(candidate, size, row.passed() ? row.median() : 0, 1);
      ++finished;
    }
  }
  return ranks.max(finished == selection.candidates.size() ? 1 : 0) > 0;
}

}  // namespace

BenchOutcome run_benchmarks(BenchOptions options, const Ranks& ranks) {
  const Stopwatch program;
  ranks.together([&] {
    for (const std::string& file : options.plugin_files)
      options.kernels.push_back(as_backend(load_plugin(file)));
  });
  Selection selection = select(options, ranks);
  if (options.profile && selection.candidates.size() > 1) {
    throw InputError("--profile runs one row; choose one with --device, --threads and --isa");
  }
  if (ranks.is_root()) check_files(options);
  Dataset data = options.input.empty()
                     ? Dataset{options.scanner.value_or(options.read.scanner.applied_to({}))}
                     : read_events({options.input}, options.read, ranks);
  if (ranks.is_root()) warn(data.warnings);
  // What would fail in the middle of long work is refused before it.
  check(data.scanner);
  ranks.require_same("problems", fmt::format("{}; events {}; seed {}", describe(data.scanner),
                                             listed(options.events, ","), options.seed));
  if (ranks.is_root() && !data.strips.empty())
    fmt::print(stderr, "In {}, {}.\n", options.input, data.strips);
  check_size(options, selection, data, ranks);
  check_block_size(options, selection, data.scanner);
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
    return {};
  }

  const Context context = describe_run(options, data.scanner, data.events, ranks);
  Earlier earlier;
  ranks.together([&] {
    if (options.resume && ranks.is_root())
      earlier = earlier_run(options, context, selection, sizes);
  });
  Record record(options, context, selection.skipped, ranks.is_root(), earlier);
  earlier.file = {};  // The record alone holds its lock from here on.
  Progress progress(ranks.is_root() && !options.check_for_stop);
  Forecast forecast(sizes, selection.candidates, options.repetitions);
  Workload workload(data.scanner, threads, ranks);
  Instruments instruments;
  for (const std::uint64_t size : sizes) {
    workload.release();
    if (count_finished(earlier, selection, size, forecast, ranks)) {
      workload.skip(size);
    } else {
      const Stopwatch watch;
      progress.set_note(" (" + forecast.place() + forecast.time_left() + ")");
      if (options.input.empty()) progress.step(format_count(size) + " events: simulating");
      workload.load(make_events(size), ranks.count() == 1, progress);
      forecast.prepared(size, watch.seconds());
    }
    Reporter reporter(options, selection, size, progress, forecast, record);
    measure(selection.candidates,
            {workload, ranks, instruments, options.repetitions, options.may_release_apis()},
            earlier.rows, reporter);
    progress.clear();
    record.end_size();
    std::erase_if(selection.candidates, [](const Candidate& c) { return c.first_size_only; });
  }
  return record.finish();
}

int run_bench(int argc, char** argv, const Ranks& ranks) {
  const std::optional<BenchOptions> options = parse_options(argc, argv, ranks);
  if (!options) return 0;
  if (!options->list) return run_benchmarks(*options, ranks).passed ? 0 : 1;
  if (ranks.is_root()) fmt::print("{}", list_backends(terminal_width(stdout)));
  return 0;
}

}  // namespace stripmlem
