#include "common/simulate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <memory>

#include "cli/flags.hpp"
#include "cli/program.hpp"
#include "cli/progress.hpp"
#include "common/error.hpp"
#include "common/io/event_writer.hpp"
#include "common/io/image_file.hpp"
#include "common/io/phantom_file.hpp"
#include "tools/commands.hpp"

namespace stripmlem {
namespace {

constexpr std::uint64_t kBlockEvents = 1 << 21;

struct SimulateOptions {
  std::uint64_t events = 0;
  std::uint64_t seed = kDefaultSeed;
  int threads = 0;
  std::string output, phantom, ideal;
  double scale = 1;
  bool additive = false;
  std::optional<Unit> unit;
  ScannerOverrides scanner;
};

Simulation make_simulation(const SimulateOptions& options) {
  Simulation simulation{.seed = options.seed};
  Unit unit = Unit::kMillimetre;
  if (!options.phantom.empty()) {
    simulation.phantom = read_phantom(options.phantom);
    const std::optional<Scanner> cfg = read_cfg_beside(options.phantom);
    warn(cfg_warnings(options.phantom));
    simulation.scanner = cfg.value_or(Scanner{});
    unit = options.unit.value_or(cfg ? Unit::kMetre : Unit::kMillimetre);
  } else if (options.unit == Unit::kMetre) {
    throw InputError("--unit is that of a --phantom file; the events' unit follows their format");
  }
  simulation.scanner = options.scanner.applied_to(simulation.scanner);
  check(simulation.scanner);
  simulation.phantom = scaled(simulation.phantom, options.scale * millimetres_per(unit));
  simulation.phantom.additive = options.additive;

  double reach = 0;
  for (const Shape& s : simulation.phantom.shapes) {
    reach = std::max({reach, std::abs(s.z) + s.a, std::abs(s.y) + s.b});
  }
  if (!options.unit && reach > 0 && reach < simulation.scanner.pixel / 2) {
    throw InputError(fmt::format(
        "the whole phantom lies within {:.3g} mm of the centre; give --unit m if it is in metres, "
        "a larger --scale, or --unit mm if this is meant",
        reach));
  }
  return simulation;
}

void check_files(const SimulateOptions& options) {
  std::vector<std::string> outputs = {options.output};
  if (EventWriter::has_cfg(options.output)) outputs.push_back(cfg_path(options.output));
  if (!options.ideal.empty()) {
    check_image_ending(options.ideal);
    outputs.push_back(options.ideal);
  }
  std::vector<std::string> inputs;
  if (!options.phantom.empty()) inputs = {options.phantom};
  check_outputs(outputs, inputs);
  if (is_stream(options.output)) return;
  if (!inputs.empty() &&
      std::filesystem::absolute(cfg_path(options.phantom)).lexically_normal() ==
          std::filesystem::absolute(cfg_path(options.output)).lexically_normal()) {
    throw InputError(cfg_path(options.output) +
                     " would also belong to the phantom; choose another name for -o");
  }
  std::error_code error;
  const auto space =
      std::filesystem::space(std::filesystem::absolute(options.output).parent_path(), error);
  if (!error && options.events > space.available / sizeof(Event)) {
    throw InputError(fmt::format("{} events do not fit into the {:.1f} GB that are free for {}",
                                 options.events, 1e-9 * static_cast<double>(space.available),
                                 options.output));
  }
}

int run(const SimulateOptions& options) {
  if (options.events == 0 || options.output.empty()) {
    throw InputError("simulate needs --events N and -o FILE");
  }
  const Simulation simulation = make_simulation(options);
  check_files(options);
  EventWriter writer(options.output, simulation.scanner, options.events);
  Image ideal = simulation.scanner.image();
  Progress progress(true);
  for (std::uint64_t done = 0; done < options.events; done += kBlockEvents) {
    progress.update(fmt::format("simulated {} of {} events", done, options.events));
    Image origins;
    writer.append(simulate(simulation, done, std::min(kBlockEvents, options.events - done),
                           options.threads, options.ideal.empty() ? nullptr : &origins));
    for (std::size_t i = 0; i < origins.values.size(); ++i) ideal.values[i] += origins.values[i];
  }
  writer.commit();
  if (!options.ideal.empty()) write_image(options.ideal, simulation.scanner, ideal);
  progress.clear();
  fmt::print(
      results_stream({options.output, options.ideal}), "{} events in {}{}\n", options.events,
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
      "  stripmlem simulate --events 1e7 -o events.npy --ideal ideal.png\n"
      "  stripmlem simulate --events 1e6 --phantom shepp --scale 120 --additive -o events.bin");
  command.option("--events", "N", "Detected events, such as 1e7",
                 [&o](const std::string& text) { o.events = parse_events(text); });
  command.path("-o,--output", "Events: .npy or .csv in mm; .txt, .bin or .dat in metres", o.output);
  command.path("--ideal", "Also write the image of the true emission points", o.ideal);
  add_seed_flag(command, o.seed);
  command.option("--threads", "N", "CPU threads [all]",
                 [&o](const std::string& text) { o.threads = parse_threads(text); });
  command.group("Phantom");
  command.path("--phantom", "Shapes, in j-pet-mlem's form [the paper's]", o.phantom);
  command.option("--scale", "X", "Multiply the phantom's lengths [1]",
                 [&o](const std::string& text) { o.scale = parse_positive("--scale", text); });
  command.flag("--additive", "Add the densities of overlapping shapes", o.additive);
  add_unit_flag(command, "Of the phantom file [m beside a .cfg, or else mm]", o.unit);
  add_scanner_flags(command, o.scanner);
  return {command, [owner](const Ranks& ranks) { return ranks.is_root() ? run(*owner) : 0; }};
}

}  // namespace stripmlem
