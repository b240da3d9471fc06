#include "io/events/table_columns.hpp"

#include <fmt/format.h>
#include <algorithm>

#include "common/errors/error.hpp"
#include "common/errors/message.hpp"
#include "io/events/column_names.hpp"

namespace stripmlem {

TableColumns find_table_columns(const std::vector<std::string>& names) {
  if (names.empty()) throw InputError("the events' table has no columns");
  TableColumns columns;
  if (names.size() != 3 || std::ranges::any_of(names, is_event_column)) {
    const EventColumns found = find_columns(names, "the events");
    columns.column_of = found.place;
    columns.scales = found.scales(Unit::kMillimetre);
    columns.scale = columns.scales[0];
  } else if (!names[0].ends_with('0') || !names[1].ends_with('1') || !names[2].ends_with('2')) {
    columns.warnings.push_back(fmt::format(
        "the columns {} are taken as z_u, z_d and dl, in that order; give them those names",
        listed(names)));
  }
  return columns;
}

}  // namespace stripmlem
