#include "io/simulation_file.hpp"

#include <algorithm>
#include <cmath>

#include "common/errors/message.hpp"
#include "io/phantom_file.hpp"

namespace stripmlem {

Simulation make_simulation(const SimulationOptions& options, std::vector<std::string>& warnings) {
  Simulation simulation{.seed = options.seed, .gamma = options.gamma};
  Unit unit = Unit::kMillimetre;
  if (!options.phantom.empty()) {
    simulation.phantom = read_phantom(options.phantom);
    const std::optional<Scanner> cfg = read_cfg_beside(options.phantom);
    std::ranges::copy(cfg_warnings(options.phantom), std::back_inserter(warnings));
    simulation.scanner = cfg.value_or(Scanner{});
    unit = options.unit.value_or(cfg ? Unit::kMetre : Unit::kMillimetre);
  } else if (options.unit.value_or(unit) != unit) {
    refuse("{} is that of a {} file; the events' unit follows their format", option::kUnit,
           option::kPhantom);
  }
  simulation.scanner = options.overrides.applied_to(options.scanner.value_or(simulation.scanner));
  check_sizes(simulation.scanner);
  if (!(options.scale > 0 && std::isfinite(options.scale)))
    refuse("{} is {}; it must be positive and finite", option::kScale, options.scale);
  simulation.phantom = scaled(simulation.phantom, options.scale * millimetres_per(unit));
  simulation.phantom.additive = options.additive;

  double reach = 0;
  for (const Shape& s : simulation.phantom.shapes) {
    reach = std::max({reach, std::abs(s.z) + s.a, std::abs(s.y) + s.b});
  }
  if (!options.unit && reach > 0 && reach < simulation.scanner.pixel / 2)
    refuse(
        "the whole phantom lies within {:.3g} mm of the centre; give {} if it is in "
        "metres, a larger {}, or {} if this is meant",
        reach, option::kUnitM, option::kScale, option::kUnitMm);
  return simulation;
}

}  // namespace stripmlem
