#include <algorithm>
#include <functional>

#include "backends/list.hpp"
#include "bench/analyse/paper.hpp"
#include "bench/benchmark.hpp"
#include "cli/flags.hpp"
#include "common/errors/message.hpp"
#include "common/iteration.hpp"
#include "common/platform/isa.hpp"
#include "common/platform/machine.hpp"
#include "io/output_file.hpp"

namespace stripmlem {
namespace {

template <class T>
void add_once(std::vector<T>& list, const T& item) {
  if (std::ranges::count(list, item) == 0) list.push_back(item);
}

void add_work_flags(Command& command, BenchOptions& o) {
  command.group("What to run (one of the first four)");
  command.list("--events", "N", "Simulated events, such as 1e7",
               [&](const std::string& text) { add_once(o.events, parse_events(text)); });
  command.flag("--paper", "The paper's table: 1e7 to 1e8 events, or those of --events", o.paper);
  command.path("--input", "Events from a file, with its .cfg", o.input);
  command.flag("--list", "List the back ends, devices and instruction sets", o.list);
  add_seed_flag(command, o.seed);
  add_unit_flag(command, "Of --input [m for j-pet-mlem's forms beside a .cfg, or else mm]",
                o.read.unit);
  add_layout_flags(command, o.read);
}

void add_backend_flags(Command& command, BenchOptions& o) {
  command.group("How");
  command.list("--backend", "NAME", "Back ends, all or none [see --list]",
               [&](const std::string& text) {
                 if (text == "all") {
                   o.all_backends = true;
                 } else if (text == "none") {
                   o.no_backends = true;
                 } else {
                   add_once(o.backends, find_backend(text).name);
                 }
               });
  command.paths("--plugin", "Your own kernel as a row: a library for <stripmlem/plugin.h>",
                [&](const std::string& text) { add_once(o.plugin_files, text); });
  command.option("--device", "D", "A number, cpu, gpu or a part of a name [all]",
                 [&](const std::string& text) { o.device = text; });
  command.list("--threads", "N", "CPU threads per rank, up to 4096 [all]",
               [&](const std::string& text) {
                 add_once(o.threads, std::min(parse_threads(text), thread_limit()));
               });
  command.list(
      "--isa", "NAME",
      "Instruction sets, or all; scalar is simd-warp and omp-simd without SIMD [the best]",
      [&](const std::string& text) {
        if (text == kScalarIsa) return add_once(o.isas, text);
        for (const Isa isa : text == "all" ? supported_isas() : std::vector{choose_isa(text)}) {
          add_once(o.isas, isa_name(isa));
        }
      });
  add_count_flag(command, "--repetitions", "N",
                 "Samples per row, up to 1e6 [as many as a few seconds allow]", o.repetitions, 1,
                 1e6);
  command.flag("--profile", "Only iterate one --backend, for perf or Nsight; gives no result",
               o.profile);
  command.flag("--bitwise", "The same bits on every back end; compares digests",
               o.settings.bitwise);
}

void add_output_flags(Command& command, BenchOptions& o) {
  command.group("Output (the file - is standard output)");
  command.flag("--details", "Print all columns, and why back ends did not run", o.details);
  command.option("--relative-to", "ROW", "Give the speed-ups over this back end or plug-in [omp]",
                 [&](const std::string& text) { o.baseline.row = text; });
  command.option(
      "--fail-above", "PERCENT",
      "Exit 1 if another plug-in is so much slower than ROW, and 3 if it may be",
      [&](const std::string& text) { o.baseline.percent = parse_number("--fail-above", text); });
  command.path("--json", "Every sample, in Google Benchmark's format", o.json);
  command.path("--csv", "The rows", o.csv);
  command.path("--markdown", "The tables", o.markdown);
  command.option("--label", "TEXT", "Names this build in reports, such as gcc-O2",
                 [&](const std::string& text) { o.label = printable(text); });
  command.flag("--resume", "Carry on from the partial file of --json, if there is one", o.resume);
}

}  // namespace

std::optional<BenchOptions> parse_options(int argc, char** argv, const Ranks& ranks) {
  BenchOptions o;
  Command command(
      "bench", "Times one MLEM iteration on each back end, and validates its result.",
      "Examples:\n"
      "  bench --events 1e7\n"
      "  bench --paper --json paper.json\n"
      "  bench --events 1e6,1e7 --backend simd --isa all --threads 1,2\n"
      "  bench --events 1e5 --bitwise\n"
      "  bench --events 1e6 --backend simd --plugin mine.so\n"
      "  bench --events 1e6 --backend none --plugin old/k.so --plugin new/k.so \\\n"
      "        --relative-to old/k.so --fail-above 10\n"
      "  bench --input events.bin --backend all --csv times.csv\n\n"
      "Exit status: 0 all passed, 1 a run failed, 2 bad usage or input, 3 an undecided gate.");
  add_work_flags(command, o);
  add_backend_flags(command, o);
  add_output_flags(command, o);
  add_scanner_flags(command, o.read.scanner, true);
  add_device_flags(command, o.settings);
  bool no_tune = false;
  command.flag("--no-tune", "Do not try launch shapes in the set-up of a GPU's rows", no_tune);
  if (!command.parse(argc, argv, ranks.is_root())) return std::nullopt;

  const bool simulates = o.paper || !o.events.empty();
  if (!o.list && simulates == !o.input.empty()) {
    throw InputError("give one of --events N, --paper, --input FILE and --list; see --help");
  }
  if (o.paper) {
    if (o.read.scanner.applied_to({}) != Scanner{}) {
      throw InputError("--paper uses the paper's scanner; use --events with scanner flags");
    }
    if (o.events.empty())
      std::ranges::transform(kPublished, std::back_inserter(o.events), &Published::events);
  }
  if (o.baseline.percent && (o.baseline.row.empty() || *o.baseline.percent < 0))
    throw InputError("--fail-above needs --relative-to, and a percentage of 0 or more");
  if (o.resume && (o.json.empty() || is_stream(o.json)))
    throw InputError("--resume needs --json with a file's name");
  if (o.profile && !(o.json + o.csv + o.markdown).empty())
    throw InputError("--profile writes no results; leave out --json, --csv and --markdown");
  if (o.profile &&
      (o.backends.size() + o.plugin_files.size() != 1 || o.all_backends || o.events.size() > 1))
    throw InputError(
        "--profile needs one --backend or --plugin, and one number of events or --input");
  if (o.no_backends && (o.all_backends || !o.backends.empty()))
    throw InputError("--backend none does not go with other back ends");
  o.no_backends |= o.profile && o.backends.empty();
  o.settings.tune = !no_tune;
  check(o.settings);
  std::ranges::sort(o.events);
  std::ranges::sort(o.threads, std::greater());
  if (o.threads.empty()) o.threads = {ranks.threads()};
  std::ranges::sort(o.isas, {}, [](const std::string& name) {
    return name == kScalarIsa ? INT32_MAX : static_cast<int>(choose_isa(name));
  });
  if (o.isas.empty()) o.isas = {""};
  o.read.threads = o.threads.front();
  return o;
}

}  // namespace stripmlem
