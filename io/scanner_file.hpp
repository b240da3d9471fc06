// j-pet-mlem's NAME.cfg, which describes the scanner of the events beside it.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/scanner.hpp"

namespace stripmlem {

enum class Unit { kMillimetre, kMetre, kCentimetre };

/// "mm", "cm" or "m". Throws InputError for anything else.
Unit find_unit(const std::string& name);

inline double millimetres_per(Unit unit) {
  return unit == Unit::kMetre ? 1000 : unit == Unit::kCentimetre ? 10 : 1;
}

/// Values that replace a scanner's, in mm.
struct ScannerOverrides {
  std::optional<double> radius, length, pixel, sigma_z, sigma_dl;
  std::optional<double> gamma;                      ///< In 1/mm².
  std::optional<std::array<double, 2>> strip_size;  ///< The width and the depth.

  /// An image whose size was set keeps its extent when the pixel changes.
  Scanner applied_to(Scanner scanner) const;
};

/// The .cfg that belongs to a file, whether or not it exists.
std::string cfg_path(const std::string& path);
/// The scanner of a .cfg, or the paper's for "paper". It adds to `warnings` what the file holds
/// that may be meant for the geometry, but is not used.
Scanner read_cfg(const std::string& path, std::vector<std::string>& warnings);
/// The same for the .cfg beside a file, if there is one.
std::optional<Scanner> read_cfg_beside(const std::string& path, std::vector<std::string>& warnings);
bool has_cfg_beside(const std::string& path);

Scanner parse_cfg(std::string_view bytes, const std::string& name,
                  std::vector<std::string>& warnings);
std::string format_cfg(const Scanner& scanner);

}  // namespace stripmlem
