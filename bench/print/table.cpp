#include "bench/print/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <string_view>

#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

std::string escape_csv(const std::string& cell, bool guards_formula) {
  const bool formula = guards_formula && cell.find_first_of("=+-@") == 0;
  if (!formula && cell.find_first_of(",\"") == std::string::npos) return cell;
  std::string quoted = formula ? "\"'" : "\"";
  for (const char c : cell) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

std::string escape_markdown(const std::string& text) {
  std::string escaped;
  for (const char c : text) {
    if (std::string_view("\\`*_[]<>|&~$").find(c) != std::string_view::npos) escaped += '\\';
    escaped += c == '\n' ? ' ' : c;
  }
  return escaped;
}

std::vector<std::size_t> column_widths(const std::vector<Table::Row>& lines) {
  std::vector<std::size_t> widths(lines.front().size());
  for (const Table::Row& row : lines) {
    for (std::size_t i = 0; i < row.size(); ++i) widths.at(i) = std::max(widths[i], row[i].size());
  }
  return widths;
}

}  // namespace

std::string paragraph(const std::string& text, Style style) {
  return style.markdown ? fmt::format("\n{}\n", escape_markdown(printable(text)))
                        : printable(text) + "\n";
}

std::string heading(const std::string& title, Style style) {
  return style.markdown ? "\n## " + paragraph(title, style).substr(1)
                        : "\n" + paragraph(title, style);
}

Table::Table(Row header, std::set<std::size_t> numeric)
    : rows_{std::move(header)}, numeric_(std::move(numeric)) {}

void Table::add(Row row) {
  for (std::string& cell : row) cell = printable(cell);
  rows_.push_back(std::move(row));
}

/// The rows, after the header's one or two lines.
std::vector<Table::Row> Table::lines() const {
  std::vector<Row> lines = rows_;
  Row upper;
  for (std::string& title : lines.front()) {
    const std::size_t end = title.find('\n') + 1;  // 0 if it has one line.
    upper.push_back(title.substr(0, std::max<std::size_t>(end, 1) - 1));
    title.erase(0, end);
  }
  if (upper != Row(upper.size())) lines.insert(lines.begin(), upper);
  return lines;
}

std::size_t Table::width() const {
  const std::vector<std::size_t> widths = column_widths(lines());
  return std::accumulate(widths.begin(), widths.end(), 2 * widths.size() - 2);
}

std::string Table::render(Style style, const std::vector<std::size_t>& expendable) const {
  return style.markdown ? "\n" + markdown() : text(style.width, expendable);
}

std::string Table::text(std::size_t most, const std::vector<std::size_t>& expendable) const {
  const std::vector<Row> all = lines();
  const std::vector<std::size_t> widths = column_widths(all);
  std::size_t total = width();
  std::set<std::size_t> dropped;
  for (const std::size_t i : expendable) {
    if (total <= most) break;
    total -= widths.at(i) + 2;
    dropped.insert(i);
  }
  std::string text;
  for (const Row& row : all) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      if (dropped.contains(i)) continue;
      text += numeric_.contains(i) ? fmt::format("{:>{}}  ", row[i], widths[i])
                                   : fmt::format("{:<{}}  ", row[i], widths[i]);
    }
    text.erase(text.find_last_not_of(' ') + 1) += '\n';
  }
  return text;
}

std::string Table::markdown() const {
  std::string text;
  for (const Row& row : rows_) {
    for (const std::string& cell : row) text += "| " + escape_markdown(cell) + " ";
    text += "|\n";
    if (&row != &rows_.front()) continue;
    for (std::size_t i = 0; i < row.size(); ++i) text += numeric_.contains(i) ? "|--:" : "|---";
    text += "|\n";
  }
  return text;
}

std::string Table::csv(bool for_spreadsheet) const {
  std::string text;
  for (const Row& row : rows_) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      text += escape_csv(row[i], for_spreadsheet && !numeric_.contains(i));
      text += i + 1 < row.size() ? ',' : '\n';
    }
  }
  return text;
}

}  // namespace stripmlem
