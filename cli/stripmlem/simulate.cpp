#include "common/simulate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <memory>

#include "cli/flags.hpp"
#include "cli/progress.hpp"
#include "cli/stripmlem/commands.hpp"
#include "cli/terminal.hpp"
#include "common/errors/message.hpp"
#include "io/events/event_writer.hpp"
#include "io/images/image_file.hpp"
#include "io/simulation_file.hpp"

namespace stripmlem {
namespace {

constexpr std::uint64_t kBlockEvents = 1 << 21;

struct SimulateOptions : SimulationOptions {
  std::uint64_t events = 0;
  int threads = 0;
  std::string output, ideal, activity, attenuation, delayed;
  double randoms = 0;
  std::optional<double> source_thickness;
};

void check_files(const SimulateOptions& options) {
  std::vector<std::string> outputs = {options.ideal, options.activity};
  std::erase(outputs, "");
  std::ranges::for_each(outputs, check_image_extension);
  const auto same = [](const std::string& a, const std::string& b) {
    return std::filesystem::absolute(a).lexically_normal() ==
           std::filesystem::absolute(b).lexically_normal();
  };
  for (const std::string& events : {options.output, options.delayed}) {
    if (events.empty()) continue;
    outputs.push_back(events);
    if (!EventWriter::has_cfg(events)) continue;
    outputs.push_back(cfg_path(events));
    if (!options.phantom.empty() && same(cfg_path(options.phantom), cfg_path(events)))
      refuse("{} would also belong to the phantom; choose another name than {}", cfg_path(events),
             events);
  }
  std::vector<std::string> inputs = {options.phantom, options.attenuation};
  std::erase(inputs, "");
  check_outputs(outputs, inputs);
  if (is_stream(options.output)) return;
  std::error_code error;
  const auto space =
      std::filesystem::space(std::filesystem::absolute(options.output).parent_path(), error);
  if (!error && options.events > space.available / sizeof(Event))
    refuse("{} events do not fit into the {:.1f} GB that are free for {}", options.events,
           1e-9 * static_cast<double>(space.available), options.output);
}

int run(const SimulateOptions& options) {
  if (options.events == 0 || options.output.empty()) {
    throw InputError("simulate needs --events N and -o FILE");
  }
  if (!options.delayed.empty() && options.randoms == 0) refuse("--delayed needs --randoms");
  std::vector<std::string> warnings;
  Simulation simulation = make_simulation(options, warnings);
  const Scanner& scanner = simulation.scanner;
  simulation.randoms = options.randoms;
  simulation.source_thickness = options.source_thickness;
  if (!options.attenuation.empty())
    simulation.attenuation.emplace(scanner, read_on_grid(options.attenuation, scanner));
  warn(warnings);
  check_is_seen(simulation);
  check_files(options);

  const std::uint64_t randoms = std::llround(options.randoms * static_cast<double>(options.events));
  EventWriter writer(options.output, scanner, options.events);
  std::optional<EventWriter> delayed;
  if (!options.delayed.empty()) delayed.emplace(options.delayed, scanner, randoms);
  Progress progress(true);
  const auto fill = [&](EventWriter& file, const Simulation& source, std::uint64_t count,
                        Truth* truth) {
    for (std::uint64_t done = 0; done < count; done += kBlockEvents) {
      progress.update(fmt::format("simulated {} of {} events", done, count));
      file.append(
          simulate(source, done, std::min(kBlockEvents, count - done), options.threads, truth),
          options.threads);
    }
  };
  Truth truth;
  fill(writer, simulation, options.events,
       options.ideal.empty() && options.activity.empty() ? nullptr : &truth);
  if (delayed) fill(*delayed, delayed_window(simulation), randoms, nullptr);
  writer.commit();
  if (delayed) delayed->commit();
  if (!options.ideal.empty()) write_image(options.ideal, scanner, truth.detected);
  if (!options.activity.empty()) write_activity(options.activity, scanner, truth.emitted);
  progress.clear();
  fmt::print(
      results_stream({options.output, options.ideal, options.activity, options.delayed}),
      "{} events in {}{}\n", options.events,
      options.output == "-" ? "standard output" : options.output,
      EventWriter::has_cfg(options.output) ? ", their scanner in " + cfg_path(options.output) : "");
  return 0;
}

}  // namespace

Subcommand add_simulate(Command& program) {
  const auto owner = std::make_shared<SimulateOptions>();
  SimulateOptions& o = *owner;
  Command command = program.subcommand(
      "simulate", "Simulate detected events of a phantom.",
      "Examples:\n"
      "  stripmlem simulate --events 1e7 -o events.npy --activity truth.png\n"
      "  stripmlem simulate --events 1e6 --phantom shepp --scale 120 --additive -o events.bin");
  command.option("--events", "N", "Detected events, such as 1e7",
                 [&o](const std::string& text) { o.events = parse_events(text); });
  command.path("-o,--output", "Events: .npy or .csv in mm; .txt, .bin or .dat in metres", o.output);
  command.path("--activity", "Also write the true activity: all emissions per pixel", o.activity);
  command.path("--ideal", "Also write the detected events per pixel, by their true origins",
               o.ideal);
  add_seed_flag(command, o.seed);
  command.option("--threads", "N", "CPU threads [all]",
                 [&o](const std::string& text) { o.threads = parse_threads(text); });
  add_gamma_flag(command, o.overrides.gamma);
  add_strip_flags(command, o.overrides, o.source_thickness);
  command.path("--attenuation", "An image of mu in 1/mm, on the scanner's pixels", o.attenuation);
  command.option("--randoms", "FRACTION",
                 "The share of the events that are random coincidences [0]",
                 [&o](const std::string& text) { o.randoms = parse_number("--randoms", text); });
  command.path("--delayed", "Also write the events of a delayed window", o.delayed);
  command.group("Phantom");
  command.path("--phantom", "Shapes, in j-pet-mlem's form [the paper's]", o.phantom);
  command.option("--scale", "X", "Multiply the phantom's lengths [1]",
                 [&o](const std::string& text) { o.scale = parse_positive("--scale", text); });
  command.flag("--additive", "Add the densities of overlapping shapes", o.additive);
  add_unit_flag(command, "Of the phantom file [m beside a .cfg, or else mm]", o.unit);
  add_scanner_flags(command, o.overrides, true);
  return {command, [owner](const Ranks& ranks) { return ranks.is_root() ? run(*owner) : 0; }};
}

}  // namespace stripmlem
