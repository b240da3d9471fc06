#pragma once

#include <cstddef>
#include <set>
#include <string>
#include <vector>

namespace stripmlem {

/// Cells of plain text, which stay plain text in each format.
class Table {
 public:
  using Row = std::vector<std::string>;

  /// `numeric` are the columns that are aligned to the right.
  Table(Row header, std::set<std::size_t> numeric);
  void add(Row row) { rows_.push_back(std::move(row)); }

  std::string text() const;
  std::string markdown() const;
  std::string csv() const;

 private:
  std::vector<Row> rows_;  ///< The header is the first.
  std::set<std::size_t> numeric_;
};

std::string escape_markdown(const std::string& text);

}  // namespace stripmlem
