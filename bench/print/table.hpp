#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <vector>

namespace stripmlem {

struct Style {
  bool markdown = false;
  std::size_t width = SIZE_MAX;  ///< Of a terminal.
};

inline constexpr Style kMarkdown = {.markdown = true};

/// Cells of plain text, which stay plain text in each format.
class Table {
 public:
  using Row = std::vector<std::string>;

  /// `numeric` are the columns that are aligned to the right. A title may have two lines.
  Table(Row header, std::set<std::size_t> numeric);
  void add(Row row);

  /// Text leaves the columns of `expendable` out, one after the other, until it fits the width.
  std::string render(Style style, const std::vector<std::size_t>& expendable = {}) const;
  /// Of its text with all columns.
  std::size_t width() const;
  /// `for_spreadsheet` puts a quote before text that would run as a formula.
  std::string csv(bool for_spreadsheet = true) const;

 private:
  std::vector<Row> lines() const;
  std::string text(std::size_t width, const std::vector<std::size_t>& expendable) const;
  std::string markdown() const;

  std::vector<Row> rows_;  ///< The header is the first.
  std::set<std::size_t> numeric_;
};

/// One line of plain text.
std::string paragraph(const std::string& text, Style style);
/// The same after an empty line.
std::string heading(const std::string& title, Style style);

}  // namespace stripmlem
