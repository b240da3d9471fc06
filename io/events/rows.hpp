// The numbers in the rows of a text.
#pragma once

#include <bit>
#include <charconv>
#include <cmath>
#include <cstring>
#include <span>

#include "io/events/event_text.hpp"

namespace stripmlem {
namespace detail {

/// Appends the digits at `next` to `value`, eight at a time, and returns their end.
[[gnu::always_inline]] inline const char* take_digits(const char* next, std::uint64_t& value) {
  static constexpr std::uint64_t kPowers[] = {1,       10,        100,        1'000,      10'000,
                                              100'000, 1'000'000, 10'000'000, 100'000'000};
  constexpr std::uint64_t kOnes = 0x0101'0101'0101'0101;
  for (int count = 8; count == 8; next += count) {
    std::uint64_t word = 0;
    std::memcpy(&word, next, sizeof word);
    word ^= '0' * kOnes;
    count = std::countr_zero((word | (word + (0x80 - 10) * kOnes)) & 0x80 * kOnes) / 8;
    if (count == 0) break;
    // The digits move to the top. Then neighbours join into pairs, fours and the whole.
    word = (word << (64 - 8 * count)) * (1 + (10 << 8)) >> 8 & 0x00FF'00FF'00FF'00FF;
    word = word * (1 + (100 << 16)) >> 16 & 0x0000'FFFF'0000'FFFF;
    value = value * kPowers[count] + (word * (1 + (10'000ULL << 32)) >> 32);
  }
  return next;
}

/// Reads a plain number, and returns its end or null. It is the nearest double, as from_chars()
/// gives it.
[[gnu::always_inline]] inline const char* take_number(const char* start, const char* end, char mark,
                                                      double& value) {
  static constexpr double kPowers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8, 1e9,
                                       1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18};
  const std::uint64_t sign = *start == '-' ? 1 : 0;
  std::uint64_t digits = 0;
  const char* point = take_digits(start + sign, digits);
  if (point == start + sign) return nullptr;
  const char* const after = point + (*point == mark ? 1 : 0);
  const char* next = take_digits(after, digits);
  if (next - start < 20 && digits < std::uint64_t{1} << 53 && (*next | 0x20) != 'e') [[likely]] {
    const double size =
        static_cast<double>(static_cast<std::int64_t>(digits)) / kPowers[next - after];
    value = std::bit_cast<double>(std::bit_cast<std::uint64_t>(size) | sign << 63);
    return next;
  }
  const auto [last, error] = std::from_chars(start, end, value);
  return mark == '.' && error == std::errc() ? last : nullptr;
}

/// Reads a line that is nothing but `values.size()` plain numbers. Returns the next one, or null.
[[gnu::always_inline]] inline const char* take_plain_row(const char* next, const char* end,
                                                         TableSyntax syntax,
                                                         std::span<double> values) {
  for (std::size_t column = 1;; ++column) {
    while (*next == ' ') ++next;
    next = take_number(next, end, syntax.decimal_mark, values[column - 1]);
    if (next == nullptr) return nullptr;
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
  for (const char* start = rows.data(); start != end; ++lines) {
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
