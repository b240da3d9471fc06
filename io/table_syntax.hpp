// The one grammar of tables: rows, fields and numbers (docs/formats.md). Fields follow RFC 4180:
// one in quotes may hold separators, line ends and doubled quotes.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "io/text.hpp"

namespace stripmlem {

using Fields = std::vector<std::string_view>;

/// How a table's rows are written.
struct TableSyntax {
  char separator = ' ';  ///< ',', ';' or a tab, or ' ' for any run of blanks.
  char decimal_mark = '.';

  /// That of a table without a header, whose first row of numbers starts `rows`.
  static TableSyntax detect(std::string_view rows);
  /// This one, with the decimal mark of the first number in `rows` that has one. The other mark is
  /// then an error, as it may mean thousands. Only the given `columns` count, or all if none is
  /// given.
  TableSyntax with_mark_of(std::string_view rows, std::span<const std::size_t> columns = {}) const;

  /// Takes the first row off `rows`, and gives its fields without their quotes and padding. Returns
  /// false, and takes one line, if a quote is not closed. A # starts a comment only if
  /// `has_comments`.
  bool take_row(std::string_view& rows, Fields& fields, bool has_comments) const;
  /// The fields of one line, without its comment and the empty fields at its end.
  void split(std::string_view line, Fields& fields) const;
  /// The start of the first row from `least` on, where `from` is the start of an earlier one. If
  /// `rows` end within a quote before that, it is the start of that row.
  std::size_t row_start(std::string_view rows, std::size_t from, std::size_t least) const;

  /// A field's value, which may be NaN or infinite.
  std::optional<double> number(std::string_view field) const;
  /// The same, but anything other than a finite number fails with file and line.
  double finite_number(const Text& text, std::string_view field) const;
};

/// Whether `text` starts with a # that is not a spreadsheet's error, such as #N/A or #DIV/0!.
bool is_comment(std::string_view text);

}  // namespace stripmlem
