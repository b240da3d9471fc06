#include "io/simulation_file.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>

#include "common/errors/message.hpp"
#include "io/phantom_file.hpp"
#include "io/source.hpp"

namespace stripmlem {
namespace {

bool contains(const Shape& s, double z, double y) {
  if (s.kind == Shape::Kind::kPoint || std::max(std::abs(z - s.z), std::abs(y - s.y)) > s.a + s.b)
    return false;
  const double angle = s.degrees * std::numbers::pi / 180;
  const double u = ((z - s.z) * std::cos(angle) + (y - s.y) * std::sin(angle)) / s.a;
  const double v = ((y - s.y) * std::cos(angle) - (z - s.z) * std::sin(angle)) / s.b;
  return s.kind == Shape::Kind::kEllipse ? u * u + v * v <= 1 : std::max(u * u, v * v) <= 1;
}

/// Whether `holds(z, y)` at any of some points on rings from a shape's centre to just inside its
/// edge.
bool holds_somewhere(const Shape& s, const std::function<bool(double, double)>& holds) {
  constexpr int kRings = 16;
  constexpr int kSpokes = 64;
  const double angle = s.degrees * std::numbers::pi / 180;
  for (int point = 0; point < (s.kind == Shape::Kind::kPoint ? 1 : (kRings + 1) * kSpokes);
       ++point) {
    const double turn = 2 * std::numbers::pi * point / kSpokes;
    const int ring = kRings - point / kSpokes;
    double reach = 0.9999 * ring / kRings;
    if (s.kind == Shape::Kind::kRectangle)
      reach /= std::max(std::abs(std::cos(turn)), std::abs(std::sin(turn)));
    const double u = s.a * reach * std::cos(turn);
    const double v = s.b * reach * std::sin(turn);
    if (holds(s.z + u * std::cos(angle) - v * std::sin(angle),
              s.y + u * std::sin(angle) + v * std::cos(angle)))
      return true;
  }
  return false;
}

/// Why a shape adds nothing to the events; null if it does. One of density 0 is of use as a cold
/// spot.
const char* why_idle(const Simulation& simulation, std::size_t index) {
  const Phantom& phantom = simulation.phantom;
  const Shape& shape = phantom.shapes[index];
  const bool covers = !phantom.additive && shape.kind != Shape::Kind::kPoint;
  const auto in_any = [](std::span<const Shape> shapes, double z, double y) {
    return std::ranges::any_of(shapes, [&](const Shape& s) { return contains(s, z, y); });
  };
  const auto is_seen = [&](double z, double y) {
    return std::abs(y) < simulation.scanner.radius && std::abs(z) < simulation.scanner.length / 2;
  };
  const auto is_bare = [&](double z, double y) {
    return !in_any(std::span(phantom.shapes).first(index), z, y);
  };
  const auto is_cold_spot = [&](double z, double y) {
    return in_any(std::span(phantom.shapes).subspan(index + 1), z, y);
  };
  if (!holds_somewhere(shape, is_seen) && !contains(shape, 0, 0))
    return "it lies outside the scanner";
  if (covers && !holds_somewhere(shape, is_bare))
    return "earlier shapes hide it, since the first shape at a place sets its density. Put small "
           "shapes first, or give --additive (additive=True) to add the densities up";
  if (shape.density == 0 && !(covers && holds_somewhere(shape, is_cold_spot)))
    return "its density is 0";
  return nullptr;
}

void warn_of_idle_shapes(const Simulation& simulation, const std::string& name,
                         std::vector<std::string>& warnings) {
  constexpr int kMostWarnings = 10;
  int found = 0;
  for (std::size_t i = 0; i < simulation.phantom.shapes.size() && found < kMostWarnings; ++i) {
    const char* cause = why_idle(simulation, i);
    if (cause == nullptr) continue;
    warnings.push_back(fmt::format("shape {} of {} emits nothing: {}", i + 1, name, cause));
    ++found;
  }
}

}  // namespace

Simulation make_simulation(const SimulationOptions& options, std::vector<std::string>& warnings) {
  Simulation simulation{.seed = options.seed};
  Unit unit = Unit::kMillimetre;
  if (!options.phantom.empty()) {
    simulation.phantom = read_phantom(options.phantom);
    const std::optional<Scanner> cfg = read_cfg_beside(options.phantom, warnings);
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
  if (!options.phantom.empty())
    warn_of_idle_shapes(simulation, input_name(options.phantom), warnings);
  return simulation;
}

}  // namespace stripmlem
