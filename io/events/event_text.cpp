#include "io/events/event_text.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "common/errors/error.hpp"

namespace stripmlem {
namespace {

/// Whether a line is meant as numbers, even if one of them is broken.
bool is_row(std::string_view line) {
  const TableSyntax syntax = TableSyntax::detect(line);
  Fields fields;
  syntax.split(line, fields);
  const auto numbers = static_cast<std::size_t>(std::ranges::count_if(fields, [&](auto field) {
    const std::size_t digit = field.find_first_not_of("+-.,\xE2\x88\x92");
    return syntax.number(field) ||
           (digit < field.size() && field[digit] >= '0' && field[digit] <= '9' &&
            field.find(':') == field.npos && std::ranges::count(field, '-') < 2);
  }));
  return numbers > 0 && (numbers == fields.size() || (numbers >= 2 && 2 * numbers > fields.size()));
}

/// A row above the numbers, taken apart as if it were the header.
struct Heading {
  /// It starts `rest`. Its separator is the one that shows the most of our names.
  explicit Heading(std::string_view rest)
      : where(rest.substr(0, rest.find('\n'))), is_comment(is_remark(trim(where))) {
    if (is_comment) rest.remove_prefix(std::min(where.find_first_not_of("#% "), where.size()));
    const auto merit = [](const std::vector<std::string>& all) {
      return std::pair(std::ranges::count_if(all, is_event_column), all.size() > 1);
    };
    for (const char candidate : {'\t', ';', ',', ' '}) {
      std::string_view after = rest.substr(0, kMaxLineBytes);
      Fields fields;
      TableSyntax{candidate}.take_row(after, fields, false);
      std::vector<std::string> found = as_names(fields, candidate);
      // pandas numbers the columns of an array, with or without its index before them.
      if (listed(found, ",") == "0,1,2") found = {"z_u", "z_d", "dl"};
      if (listed(found, ",") == ",0,1,2") found = {"", "z_u", "z_d", "dl"};
      if (candidate != '\t' && merit(found) <= merit(names)) continue;
      names = std::move(found);
      separator = candidate;
      end = after.data();
    }
    known = merit(names).first;
    // Tabs that only align our three columns are blanks like any other.
    if (separator == '\t' && std::ssize(names) - std::ranges::count(names, "") == 3 &&
        !names[0].empty()) {
      std::erase(names, "");
      separator = ' ';
    }
  }

  static bool is_remark(std::string_view line) {
    return stripmlem::is_comment(line) || line.starts_with('%');
  }

  /// Between blanks, a unit in brackets belongs to the name before it, and a # starts a comment.
  static std::vector<std::string> as_names(const Fields& fields, char separator) {
    std::vector<std::string> all;
    bool is_open = false;
    for (const std::string_view field : fields) {
      if (separator == ' ' && field == "#") break;
      const bool is_unit = is_open || field.starts_with('[') || field.starts_with('(');
      if (separator == ' ' && is_unit && !all.empty()) {
        (all.back() += ' ') += field;
      } else {
        all.emplace_back(field.substr(0, field.find(" #")));
      }
      const std::size_t bracket = field.find_last_of("[(])");
      if (bracket != field.npos) is_open = field[bracket] == '[' || field[bracket] == '(';
    }
    return all;
  }

  std::size_t up_to_last_name() const {
    std::size_t count = names.size();
    while (count > 0 && names[count - 1].empty()) --count;
    return count;
  }

  std::string_view where;  ///< Its first line.
  bool is_comment;
  const char* end = nullptr;
  char separator = ' ';
  std::vector<std::string> names;
  std::ptrdiff_t known = 0;  ///< Names of our columns.
};

/// The syntax in which the first of `rows` has the header's columns, if any. It is the header's
/// own, unless the row is nothing but numbers in another: NumPy writes the header as it was typed.
std::optional<TableSyntax> syntax_below(const Heading& header, std::string_view rows) {
  const std::size_t least = header.up_to_last_name();
  Fields fields;
  const TableSyntax plain = TableSyntax::detect(rows);
  plain.split(rows, fields);
  const bool is_plain = fields.size() == least && std::ranges::all_of(fields, [&](auto field) {
                          return plain.number(field).has_value();
                        });
  const TableSyntax own{header.separator};
  for (const bool has_comments : {false, true}) {
    std::string_view rest = rows;
    own.take_row(rest, fields, has_comments);
    while (fields.size() > least && fields.back().empty()) fields.pop_back();
    if (fields.size() >= least && fields.size() <= header.names.size())
      return own.separator == ' ' && is_plain ? plain : own;
  }
  return is_plain ? std::optional(plain) : std::nullopt;
}

/// Whether the first of `rows`, which starts like a comment, may be a row whose first column holds
/// text.
bool may_be_row(const Heading& header, std::string_view rows) {
  if (is_event_column(header.names.at(0)) || !syntax_below(header, rows)) return false;
  Fields fields;
  TableSyntax{header.separator}.take_row(rows, fields, false);
  for (std::size_t i = 0; i < std::min(fields.size(), header.names.size()); ++i) {
    if (is_event_column(header.names[i]) && !is_row(fields[i])) return false;
  }
  return true;
}

/// Whether a line that names no column of ours is still more likely a header than a title.
bool is_foreign_header(const Heading& title, std::size_t columns) {
  const auto is_symbol = [](const std::string& word) {
    return word.size() <= 2 || word.find_first_of("_0123456789") != std::string::npos;
  };
  return title.names.size() == columns && (title.where.find_first_of(",;\t") != std::string::npos ||
                                           std::ranges::all_of(title.names, is_symbol));
}

bool is_blank_row(std::string_view line) { return line.find_first_not_of(",;\" \t") == line.npos; }

std::size_t lines_before(const Text& text, const char* place) {
  return std::count(text.all().data(), place, '\n');
}

EventTable table_below(const Text& text, const Heading& header) {
  std::string_view rows(header.end, text.all().data() + text.all().size());
  EventTable table{.syntax = {header.separator}, .least_columns = header.up_to_last_name()};
  table.header = header.where.substr(0, header.where.find('\r'));
  table.columns = find_columns(
      header.names,
      fmt::format("{}, line {}", text.name(), lines_before(text, header.where.data()) + 1));
  const bool starts_with_other =
      table.has_others() && std::ranges::count(table.columns.place, 0) == 0;

  // The first row that is no comment shows the syntax. The next ones show whether a # starts one.
  constexpr int kEnoughRows = 100;
  int seen = 0;
  bool has_rows = false;
  Fields fields;
  std::string_view rest = rows;
  while (seen < kEnoughRows && !rest.empty()) {
    const std::string_view row = rest;
    const std::string_view line = text.take_line(rest);
    if (is_blank_row(line) && !line.starts_with('"')) continue;
    if (Heading::is_remark(line) && !may_be_row(header, row)) {
      if (!has_rows) rows = rest;
      continue;
    }
    has_rows = true;
    const bool is_in_doubt = is_comment(line);
    if (!is_in_doubt && seen++ == 0)
      table.syntax = syntax_below(header, row).value_or(table.syntax);
    table.syntax.take_row(rest = row, fields, false);
    table.starts_with_text |=
        !is_in_doubt && starts_with_other && !table.syntax.number(fields.at(0));
  }
  if (!has_rows) throw NoRows(text.name() + " holds no events");
  table.starts_with_text |= seen == 0;
  table.lines_above = lines_before(text, rows.data());
  table.syntax = table.syntax.with_mark_of(rows, table.columns.place);
  return table;
}

EventTable table_without_header(const Text& text, std::string_view rows,
                                const std::optional<Heading>& title) {
  EventTable table{.lines_above = lines_before(text, rows.data()),
                   .syntax = TableSyntax::detect(rows)};
  Fields fields;
  table.syntax.split(rows, fields);
  if (title && is_foreign_header(*title, fields.size())) {
    text.fail(title->where, fmt::format("the header {} does not tell the order; {}",
                                        quote(trim(title->where)), kColumnNames));
  } else if (fields.size() == 13 || fields.size() == 16 || fields.size() == 19) {
    table.has_hits = true;
    table.least_columns = fields.size();
    table.columns = {.count = fields.size(), .unit = Unit::kCentimetre};
  } else if (fields.size() > 9) {
    text.fail(rows,
              fmt::format("expected 3 columns, or the 13, 16 or 19 of a list of hits; found {}",
                          fields.size()));
  }
  return table;
}

/// NumPy writes its header as a comment. Others only mention the names, as "# columns: z_u z_d dl"
/// does.
bool may_be_header(const Heading& comment) {
  return comment.known >= 3 && !(comment.separator == ' ' && comment.names[0].ends_with(':'));
}

}  // namespace

EventTable find_event_table(const Text& text) {
  std::vector<Heading> comments;  // Those that may be the header.
  std::optional<Heading> title;
  for (std::string_view rest = text.all(); !rest.empty();) {
    const std::string_view rows = rest;
    const std::string_view line = text.take_line(rest);
    if (is_blank_row(line) && !line.starts_with('"')) continue;
    const bool is_hint = lower_case(line.substr(0, 4)) == "sep=";  // A spreadsheet's.
    if ((is_hint || Heading::is_remark(line)) && !comments.empty() &&
        may_be_row(comments.back(), rows))
      return table_below(text, comments.back());
    if (is_hint) continue;
    // A comment ends with its line, whatever quotes it holds. A first column may be named "#".
    const bool is_one_line = Heading::is_remark(line) && line.find_first_of(",;\t") != 1;
    const Heading heading(is_one_line ? rows.substr(0, rest.data() - rows.data()) : rows);
    if (heading.is_comment) {
      if (!may_be_header(heading)) continue;
      comments.push_back(heading);
      rest = {heading.end, rest.data() + rest.size()};
      continue;
    }
    if (heading.known >= 2) return table_below(text, heading);
    for (Heading header : comments) {
      if (!syntax_below(header, rows) || (!is_row(line) && header.names.size() == 3)) continue;
      if (title) header.end = rows.data();
      return table_below(text, header);
    }
    if (is_row(line)) return table_without_header(text, rows, title);
    if (heading.known == 1 && heading.names.size() == 3) return table_below(text, heading);
    if (is_blank_row(line)) continue;
    if (title)
      text.fail(line, fmt::format("expected numbers, or a header that should {}; found {}",
                                  kColumnNames, quote(line)));
    title = heading;
  }
  throw NoRows(text.name() + " holds no events");
}

}  // namespace stripmlem
