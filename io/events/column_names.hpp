// Which of a table's columns hold the events, and in which units, by their names.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "common/event.hpp"
#include "io/scanner_file.hpp"

namespace stripmlem {

struct EventColumns {
  std::size_t count = 3;
  std::array<std::size_t, 3> place = {0, 1, 2};  ///< Of z_u, z_d and Δl.
  std::optional<Unit> unit;                      ///< If their names give one for z_u.
  /// From each to mm, or 0 where the names do not tell.
  std::array<double, 3> named_scale = {0, 0, 0};

  std::array<double, 3> scales(Unit otherwise) const {
    std::array<double, 3> all = named_scale;
    for (double& scale : all) scale = scale != 0 ? scale : millimetres_per(otherwise);
    return all;
  }
};

inline constexpr const char* kColumnNames = "name the columns z_u, z_d and dl";

/// Whether a column's name is one of z_u, z_d, Δl or Δt, with or without a unit.
bool is_event_column(std::string_view name);

/// No other column's name is interpreted. Throws InputError, whose message starts with `source`.
EventColumns find_columns(const std::vector<std::string>& names, const std::string& source);

}  // namespace stripmlem
