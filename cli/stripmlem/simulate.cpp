#include "common/simulate.hpp"

#include <fmt/format.h>

#include <algorithm>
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
  std::string output, ideal;
};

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
  if (!error && options.events > space.available / sizeof(Event))
    refuse("{} events do not fit into the {:.1f} GB that are free for {}", options.events,
           1e-9 * static_cast<double>(space.available), options.output);
}

int run(const SimulateOptions& options) {
  if (options.events == 0 || options.output.empty()) {
    throw InputError("simulate needs --events N and -o FILE");
  }
  std::vector<std::string> warnings;
  const Simulation simulation = make_simulation(options, warnings);
  warn(warnings);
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
  add_gamma_flag(command, o.gamma);
  command.group("Phantom");
  command.path("--phantom", "Shapes, in j-pet-mlem's form [the paper's]", o.phantom);
  command.option("--scale", "X", "Multiply the phantom's lengths [1]",
                 [&o](const std::string& text) { o.scale = parse_positive("--scale", text); });
  command.flag("--additive", "Add the densities of overlapping shapes", o.additive);
  add_unit_flag(command, "Of the phantom file [m beside a .cfg, or else mm]", o.unit);
  add_scanner_flags(command, o.overrides);
  return {command, [owner](const Ranks& ranks) { return ranks.is_root() ? run(*owner) : 0; }};
}

}  // namespace stripmlem
