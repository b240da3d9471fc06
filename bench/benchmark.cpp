#include "bench/benchmark.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "bench/analyse/gate.hpp"
#include "bench/measure/profile.hpp"
#include "bench/measure/rows.hpp"
#include "bench/observer.hpp"
#include "bench/plan/limits.hpp"
#include "bench/plan/plugin.hpp"
#include "bench/print/list.hpp"
#include "cli/flags.hpp"
#include "cli/terminal.hpp"
#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

/// All that is decided before the first long step.
struct RunPlan {
  Selection selection;
  Dataset data;  ///< Without events if they are simulated.
  std::optional<Simulation> simulation;
  std::vector<std::uint64_t> sizes;

  /// This rank's events.
  Events events(std::uint64_t size, int threads, const Ranks& ranks) {
    if (!simulation) return std::move(data.events);
    const std::uint64_t first = ranks.share().begin(size);
    return simulate(*simulation, first, ranks.share().end(size) - first, threads);
  }
};

void load_plugins(BenchOptions& options, Guard& guard) {
  const std::vector<std::string> names = plugin_names(options.plugin_files);
  for (std::size_t i = 0; i < names.size(); ++i) {
    guard.running(names[i]);
    options.kernels.push_back(as_backend(load_plugin(options.plugin_files[i], names[i])));
    if (options.baseline.row == options.plugin_files[i]) options.baseline.row = names[i];
  }
  guard.running("");
}

RunPlan make_plan(const BenchOptions& options, const Ranks& ranks) {
  RunPlan plan{select(options, ranks)};
  if (options.profile && plan.selection.candidates.size() > 1)
    throw InputError("--profile runs one row; choose one with --device, --threads and --isa");
  if (ranks.is_root()) check_files(options);
  const bool simulates = options.input.empty();
  plan.data = simulates ? Dataset{options.scanner.value_or(options.read.scanner.applied_to({}))}
                        : read_events({options.input}, options.read, ranks);
  plan.data.scanner.gamma = 0;  // The list-mode kernels neglect it.
  const Scanner& scanner = plan.data.scanner;
  if (ranks.is_root()) warn(plan.data.warnings);
  check(scanner);
  ranks.require_same("problems", fmt::format("{}; events {}; seed {}", describe(scanner),
                                             listed(options.events, ","), options.seed));
  if (ranks.is_root() && !plan.data.strips.empty())
    fmt::print(stderr, "In {}, {}.\n", printable(options.input), printable(plan.data.strips));
  plan.sizes = simulates ? options.events : std::vector{plan.data.total};
  check_limits(options, plan.selection.candidates, scanner, plan.sizes, ranks);
  if (simulates)
    check_is_seen(plan.simulation.emplace(Simulation{.scanner = scanner, .seed = options.seed}));
  return plan;
}

ResumedRun resumed_run(const std::string& json, const Context& context, const RunPlan& plan) {
  ResumedRun earlier = find_earlier(json, context, plan.selection.candidates, plan.sizes);
  fmt::print(stderr, "{}\n",
             earlier.file.name().empty()
                 ? "There is no partial file to resume, so this run starts anew."
                 : fmt::format("Resuming {}, which has {} rows.", printable(earlier.file.name()),
                               earlier.rows.size()));
  return earlier;
}

OutputOptions output_options(const BenchOptions& options, const Ranks& ranks) {
  OutputOptions output{.details = options.details, .baseline = options.baseline};
  if (!ranks.is_root()) return output;
  output.files = {options.csv, options.markdown, options.json};
  if (!options.check_for_stop)
    output.terminal = results_stream({options.json, options.csv, options.markdown});
  return output;
}

/// Notes the rows of one size that an earlier run has finished, and returns whether all are. Only
/// the root rank has the earlier rows.
bool count_finished(const ResumedRun& earlier, std::span<const Candidate> candidates,
                    std::uint64_t size, Forecast& forecast, const Ranks& ranks) {
  std::size_t finished = 0;
  for (const Candidate& candidate : candidates) {
    for (const Result& row : earlier.rows) {
      if (row.events != size || !row.finished || !is_row_of(row, candidate)) continue;
      forecast.advance(candidate, size, row.passed() ? quantile(row.seconds, 0.5) : 0, 1);
      ++finished;
    }
  }
  return ranks.max(finished == candidates.size() ? 1 : 0) > 0;
}

/// Takes the candidates out that cannot run at a later size, and lists them as not run. That is an
/// error for a back end that was `named`, unless another row has broken its device.
void withdraw_unavailable(std::vector<Candidate>& candidates, std::span<const Result> rows,
                          const std::vector<std::string>& named, Record& record) {
  std::map<std::string, std::string> broken;  // Why, by context.
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (rows[i].failure == Failure::kDeviceFault)
      broken[candidates[i].context()] = unusable_after(rows[i]);
  }
  std::vector<Candidate> kept;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const bool is_broken = broken.contains(candidates[i].context());
    if (rows[i].failure == Failure::kUnavailable) {
      if (!is_broken && std::ranges::count(named, rows[i].backend) > 0)
        throw Unavailable(rows[i].backend + " cannot run: " + rows[i].cause);
      record.skip(rows[i].backend, {rows[i].cause, rows[i].device.is_gpu});
    } else if (!is_broken) {
      kept.push_back(candidates[i]);
    }
  }
  candidates = kept;
}

}  // namespace

BenchOutcome run_benchmarks(BenchOptions options, const Ranks& ranks) {
  const Stopwatch program;
  Guard guard(!options.check_for_stop);
  ranks.run_collectively([&] { load_plugins(options, guard); });
  RunPlan plan = make_plan(options, ranks);
  std::vector<Candidate>& candidates = plan.selection.candidates;
  const int threads = options.threads.front();
  if (options.profile) {
    guard.running(candidates.front().info->name);
    profile(candidates.front(), plan.data.scanner, plan.events(plan.sizes.front(), threads, ranks),
            options.repetitions, program, ranks);
    return {};
  }

  const Context context = describe_run(options, plan.data.scanner, plan.data.events, ranks);
  ResumedRun earlier;
  ranks.run_collectively([&] {
    if (options.resume && ranks.is_root()) earlier = resumed_run(options.json, context, plan);
  });
  guard.open(output_options(options, ranks), context, plan.selection.skipped, earlier);
  earlier.file = {};  // The record alone holds its lock from here on.

  Progress progress(ranks.is_root() && !options.check_for_stop);
  Forecast forecast(plan.sizes, candidates, options.repetitions);
  Workload workload(plan.data.scanner, threads, ranks);
  Instruments instruments;
  const RunContext run = {workload,
                          ranks,
                          instruments,
                          {options.repetitions, options.baseline, options.may_release_apis()}};
  for (const std::uint64_t size : plan.sizes) {
    if (candidates.empty()) break;
    workload.release();
    if (count_finished(earlier, candidates, size, forecast, ranks)) {
      workload.skip(size);
    } else {
      const Stopwatch watch;
      progress.set_note(" (" + forecast.place() + forecast.time_left() + ")");
      if (plan.simulation) progress.step(format_count(size) + " events: simulating");
      workload.load(plan.events(size, threads, ranks), ranks.count() == 1, progress);
      forecast.prepared(size, watch.seconds());
    }
    Observer observer(candidates, size, progress, forecast, guard, options.check_for_stop);
    const std::vector<Result> rows = measure_rows(candidates, run, earlier.rows, observer);
    progress.clear();
    guard.with_record([&](Record& record) {
      withdraw_unavailable(candidates, rows, options.backends, record);
      record.end_size();
    });
  }

  BenchOutcome outcome;
  guard.with_record([&](Record& record) {
    record.finish();
    const bool passed = std::ranges::all_of(record.rows(), &Result::passed);
    const Gate verdict =
        ranks.is_root() ? gate(Analysis(record.rows()), options.baseline) : Gate::kPassed;
    outcome = {passed ? static_cast<int>(verdict) : 1, record.text(), record.csv().csv(false)};
  });
  return outcome;
}

int run_bench(int argc, char** argv, const Ranks& ranks) {
  std::optional<BenchOptions> options = parse_options(argc, argv, ranks);
  if (!options) return 0;
  if (options->list) {
    if (ranks.is_root()) fmt::print("{}", list_backends(terminal_width(stdout)));
    return 0;
  }
  // What a plug-in prints must not get into a file.
  if (!options->plugin_files.empty())
    reserve_standard_output({&options->json, &options->csv, &options->markdown});
  return run_benchmarks(*options, ranks).status;
}

}  // namespace stripmlem
