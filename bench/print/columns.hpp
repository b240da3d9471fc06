// The columns of --details and of the CSV file.
#pragma once

#include <functional>

#include "bench/analyse/analysis.hpp"

namespace stripmlem {

struct Column {
  /// What the table shows, and the number that the CSV file has in its place, if any.
  struct Value {
    std::string text;
    std::optional<double> number;
  };

  std::string title;  ///< In the table; empty if it is not there.
  std::string key;    ///< In the CSV file; empty if it is not there.
  bool numeric;
  int need;  ///< A narrow terminal drops the columns with the least first.
  std::function<Value(const Result&)> value;
  bool optional = false;  ///< Whether the table has it only if a row has a value.

  std::string table_cell(const Result& result) const;
  std::string csv_cell(const Result& result) const;
};

/// In the table's order. They refer to `analysis`.
std::vector<Column> columns(const Analysis& analysis);

/// "!" for a time that other work or a GPU's state may have lengthened, and otherwise nothing.
std::string doubt_mark(const Result& row);
/// The time of a row that passed, with that mark.
std::string milliseconds(const Analysis& analysis, const Result& row);
/// "pass", "pass (edge)" or "FAIL".
std::string validation_cell(const Result& row);
/// Such as "GPU 0". A CPU's number shows only where a back end has several.
std::string device_cell(const Result& row, Rows rows);

}  // namespace stripmlem
