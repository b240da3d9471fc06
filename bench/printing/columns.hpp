// The columns of the results' table and of the CSV file.
#pragma once

#include <functional>
#include <span>

#include "bench/run/result.hpp"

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

/// In the table's order. They refer to `results`.
std::vector<Column> columns(std::span<const Result> results);

/// Such as "13.4 (13.1-13.8)", with "<" before an upper bound.
std::string with_interval(const Estimate& ratio);

/// "!" for a time that other work on the CPU may have lengthened, and otherwise nothing.
std::string busy_mark(const Result& result);

/// Such as "GPU 0". A CPU's number shows only where a back end has several.
std::string device_cell(const Result& result, std::span<const Result> results);

/// How many times as fast a row is as the back end `base` on the same events and threads, if both
/// passed.
std::optional<Estimate> speed_up(const Result& result, const std::string& base,
                                 std::span<const Result> results);

}  // namespace stripmlem
