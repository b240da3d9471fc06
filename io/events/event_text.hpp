// Events as a table in a text: what stands above its rows.
#pragma once

#include "io/events/column_names.hpp"
#include "io/table_syntax.hpp"

namespace stripmlem {

struct EventTable {
  std::size_t lines_above = 0;  ///< The first row.
  TableSyntax syntax;
  EventColumns columns;
  std::string header;  ///< Its line, which files that were joined have again further down.
  std::size_t least_columns = 3;  ///< A row may lack those at the end that have no name.
  bool has_hits = false;  ///< Whether it is a list of hits (hits.hpp), and has no such columns.
  /// Whether its first column is text of no use to us. A row may then start with a #.
  bool starts_with_text = false;

  /// Whether its header names columns besides ours. They may hold anything, such as a # or a line's
  /// end.
  bool has_others() const { return !has_hits && columns.count > 3; }
};

/// The text ends before its first row.
struct NoRows : InputError {
  using InputError::InputError;
};

EventTable find_event_table(const Text& text);

}  // namespace stripmlem
