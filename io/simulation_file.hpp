// A simulation from a phantom's file and the .cfg beside it (docs/formats.md).
#pragma once

#include "common/simulate.hpp"
#include "io/scanner_file.hpp"

namespace stripmlem {

struct SimulationOptions {
  std::string phantom;       ///< A file; empty for the paper's phantom.
  std::optional<Unit> unit;  ///< Of that file. By default it is metres beside a .cfg, or else mm.
  double scale = 1;          ///< Multiplies the phantom's lengths.
  bool additive = false;
  std::optional<Scanner> scanner;  ///< Replaces the scanner of the .cfg.
  ScannerOverrides overrides;      ///< These replace single values of the scanner.
  std::uint64_t seed = kDefaultSeed;
};

/// Throws InputError for anything broken or implausible. It adds to `warnings`.
Simulation make_simulation(const SimulationOptions& options, std::vector<std::string>& warnings);

}  // namespace stripmlem
