// The numbers in the rows of a text.
#pragma once

#include <fast_float/fast_float.h>

#include <cmath>
#include <span>

#include "io/events/event_text.hpp"

namespace stripmlem {
namespace detail {

/// Reads a line that is nothing but `values.size()` plain numbers. Returns the next one, or null.
[[gnu::always_inline]] inline const char* take_plain_row(const char* next, const char* end,
                                                         TableSyntax syntax,
                                                         std::span<double> values) {
  for (std::size_t column = 1;; ++column) {
    while (*next == ' ') ++next;
    const auto [last, error] = fast_float::from_chars_advanced(
        next, end, values[column - 1],
        fast_float::parse_options(fast_float::chars_format::general, syntax.decimal_mark));
    if (error != std::errc() || !std::isfinite(values[column - 1])) return nullptr;
    next = last;
    if (column == values.size()) break;
    if (*next != syntax.separator && !(syntax.separator == ' ' && *next == '\t')) return nullptr;
    ++next;
  }
  if (*next == '\r') ++next;
  return *next == '\n' ? next + 1 : nullptr;
}

/// Reads a row of a table with further columns, in which a # is text like any other. Returns false,
/// and leaves `rows` alone, unless that gives the header's columns with our numbers in them.
inline bool take_row_as_it_stands(std::string_view& rows, const EventTable& table, Fields& fields,
                                  std::span<double> values) {
  std::string_view rest = rows.substr(0, kMaxLineBytes + 1);
  if (!table.syntax.take_row(rest, fields, false) || rest.data() > rows.data() + kMaxLineBytes)
    return false;
  while (fields.size() > values.size() && fields.back().empty()) fields.pop_back();
  if (fields.size() != values.size()) return false;
  if (!table.starts_with_text && trim(rows.substr(0, 16)).starts_with('#')) return false;
  for (const std::size_t column : table.columns.place) {
    values[column] = table.syntax.number(fields[column]).value_or(NAN);
    if (!std::isfinite(values[column])) return false;
  }
  rows.remove_prefix(rest.data() - rows.data());
  return true;
}

/// Where files were joined, a line may start with a byte-order mark, or be the header again. This
/// returns what follows them, and counts a line that it skips.
inline std::string_view after_joint(std::string_view rows, const EventTable& table,
                                    std::size_t& lines) {
  if (rows.starts_with("\xEF\xBB\xBF")) rows.remove_prefix(3);
  const std::string_view line = rows.substr(0, rows.find('\n'));
  if (table.header.empty() || line.substr(0, line.find('\r')) != table.header) return rows;
  ++lines;
  return rows.substr(std::min(line.size() + 1, rows.size()));
}

/// Reads any other row, or fails with the cause. Returns false for a blank row or a comment.
inline bool take_row_with_comment(const Text& text, std::string_view& rows, const EventTable& table,
                                  std::span<const std::size_t> needed, Fields& fields,
                                  std::span<double> values) {
  std::string_view rest = rows.substr(0, kMaxLineBytes + 1);
  const char* const start = rows.data();
  const std::string_view line = text.take_line(rows);
  if (!table.has_others()) rest = rest.substr(0, rows.data() - start);
  if (!table.syntax.take_row(rest, fields, true))
    text.fail(line, "a quote is not closed where its field ends");
  if (rest.data() > rows.data()) rows.remove_prefix(rest.data() - rows.data());
  const std::size_t with_empty = fields.size();
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  if (fields.empty()) return false;
  if (fields.size() > values.size() || with_empty < table.least_columns)
    text.fail(line, fmt::format("expected {} columns, found {} in {}", table.least_columns,
                                fields.size(), quote(line)));
  fields.resize(values.size(), line.substr(line.size()));
  for (const std::size_t column : needed)
    values[column] = table.syntax.finite_number(text, fields[column]);
  return true;
}

}  // namespace detail

/// Calls `visit(values, line)` for each of `rows`, which are whole rows of `text`, and returns the
/// number of lines. Of a row's values, those that are `needed` are finite numbers.
template <class Visit>
std::size_t for_each_row(const Text& text, std::string_view rows, const EventTable& table,
                         std::span<const std::size_t> needed, const Visit& visit) {
  const TableSyntax syntax = table.syntax;
  std::vector<double> values(table.columns.count);
  Fields fields;
  // The quick way reads up to eight bytes beyond a line.
  const std::size_t last = rows.size() > 8 && syntax.separator != syntax.decimal_mark
                               ? rows.rfind('\n', rows.size() - 9)
                               : rows.npos;
  const char* const quick_end = rows.data() + (last + 1);
  const char* const end = rows.data() + rows.size();
  std::size_t lines = 0;
  for (const char* start = rows.data(); start != end;) {
    if (*start == table.header.c_str()[0] || *start == '\xEF') [[unlikely]] {
      const char* const after = detail::after_joint({start, end}, table, lines).data();
      if (std::exchange(start, after) != after) continue;
    }
    ++lines;
    const char* next =
        start < quick_end ? detail::take_plain_row(start, end, syntax, values) : nullptr;
    const std::string_view line(start, end);
    if (next != nullptr && next - start <= std::ptrdiff_t{kMaxLineBytes}) [[likely]] {
      start = next;
    } else {
      std::string_view rest = line;
      const bool is_event =
          (table.has_others() && detail::take_row_as_it_stands(rest, table, fields, values)) ||
          detail::take_row_with_comment(text, rest, table, needed, fields, values);
      lines += std::count(start, rest.data() - 1, '\n');
      start = rest.data();
      if (!is_event) continue;
    }
    visit(values.data(), line);
  }
  return lines;
}

}  // namespace stripmlem
