#include "io/table_syntax.hpp"

#include <fmt/format.h>

#include <fast_float/fast_float.h>
#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdlib>
#include <cstring>

namespace stripmlem {
namespace {

constexpr std::size_t kNowhere = std::string_view::npos;

/// Skips bytes from '-' to '9', eight at a time: most of a number, and no separator. It may stop
/// early. A loop over single bytes mispredicts its end in every field.
const char* skip_digits(const char* next, const char* end) {
  static_assert(std::endian::native == std::endian::little);
  constexpr std::uint64_t kOnes = 0x0101'0101'0101'0101;
  for (; end - next >= 8; next += 8) {
    std::uint64_t word = 0;
    std::memcpy(&word, next, sizeof word);
    const std::uint64_t others = (word | (word - '-' * kOnes) | (word + (0x7F - '9') * kOnes));
    if ((others & 0x80 * kOnes) != 0) return next + std::countr_zero(others & 0x80 * kOnes) / 8;
  }
  return next;
}

/// The quote that closes a field, from just after its opening one; `end` if there is none.
const char* closing_quote(const char* next, const char* end) {
  while ((next = std::find(next, end, '"')) != end && next + 1 != end && next[1] == '"') next += 2;
  return next;
}

}  // namespace

bool is_comment(std::string_view text) {
  if (!text.starts_with('#')) return false;
  const std::string_view word = text.substr(0, text.find_first_of(" \t,;"));
  const bool is_upper_case =
      word.find_first_not_of("#/0ABCDEFGHIJKLMNOPQRSTUVWXYZ") == word.size() - 1;
  return word != "#N/A" && word != "#NV" &&
         !(is_upper_case && word.size() > 3 && (word.ends_with('!') || word.ends_with('?')));
}

TableSyntax TableSyntax::detect(std::string_view rows) {
  const std::string_view first = rows.substr(0, rows.find_first_of("#\n", 1));
  TableSyntax syntax;
  if (first.find(';') != kNowhere) {
    syntax.separator = ';';
  } else if (first.find(',') != kNowhere) {
    // "1,5 2,5 3,5" has decimal commas. "1,2,3" and "1, 2, 3" have not.
    Fields fields;
    syntax.split(first, fields);
    const auto stands_alone = [](std::string_view field) {
      return !field.starts_with(',') && !field.ends_with(',') && std::ranges::count(field, ',') < 2;
    };
    const bool is_quoted = first.starts_with('"') && first.find("\",") != kNowhere;
    if (is_quoted || fields.size() < 3 || !std::ranges::all_of(fields, stands_alone))
      syntax.separator = ',';
  }
  return syntax.with_mark_of(rows);
}

TableSyntax TableSyntax::with_mark_of(std::string_view rows,
                                      std::span<const std::size_t> columns) const {
  Fields fields;
  for (rows = rows.substr(0, kMaxLineBytes); !rows.empty();) {
    std::string_view again = rows;
    take_row(rows, fields, true);
    if (!columns.empty() && fields.size() <= std::ranges::max(columns))
      take_row(rows = again, fields, false);
    for (std::size_t i = 0; i < fields.size(); ++i) {
      if (!columns.empty() && std::ranges::count(columns, i) == 0) continue;
      for (const char mark : {'.', ','}) {
        const TableSyntax marked{separator, mark};
        if (fields[i].find(mark) != kNowhere && marked.number(fields[i])) return marked;
      }
    }
  }
  return *this;
}

bool TableSyntax::take_row(std::string_view& rows, Fields& fields, bool has_comments) const {
  const auto is_padding = [this](char c) {
    return c == ' ' || c == '\r' || (c == '\t' && separator != c);
  };
  const auto separates = [&](char c) {
    return c == '\n' || c == separator || (separator == ' ' && is_padding(c));
  };
  const char* next = rows.data();
  const char* const end = next + rows.size();
  const auto starts_comment = [&](const char* at) {
    return has_comments && *at == '#' && is_comment({at, std::find(at, end, '\n')});
  };
  const auto take_line = [&] { rows = {std::min(std::find(next, end, '\n'), end - 1) + 1, end}; };
  fields.clear();
  if (rows.empty()) return true;
  for (bool is_due = false;; is_due = separator != ' ') {  // After a separator, a field is due.
    while (next != end && is_padding(*next)) ++next;
    if (next == end || *next == '\n' || starts_comment(next)) {
      if (is_due) fields.emplace_back(next, 0);
      break;
    }
    const char* const start = next;
    const char* const quote = *start == '"' ? closing_quote(start + 1, end) : nullptr;
    next = quote != nullptr ? std::min(quote + 1, end) : skip_digits(next, end);
    while (next != end && !separates(*next) &&
           !(next != start && is_padding(next[-1]) && starts_comment(next)))
      ++next;
    const std::string_view field = trim({start, next});
    const bool is_quoted =
        quote != nullptr && quote != end && quote + 1 == field.data() + field.size();
    // Text such as "a"b is taken as it stands, but only a proper field may pass the end of a line.
    if (quote != nullptr && !is_quoted && (quote == end || field.find('\n') != kNowhere)) {
      next = start;
      fields.push_back(trim({start, std::find(start, end, '\n')}));
      take_line();
      return false;
    }
    fields.push_back(is_quoted ? trim({start + 1, quote}) : field);
    if (next == end || *next == '\n' || *next == '#') break;
    ++next;
  }
  take_line();
  return true;
}

void TableSyntax::split(std::string_view line, Fields& fields) const {
  take_row(line, fields, true);
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
}

std::size_t TableSyntax::row_start(std::string_view rows, std::size_t from,
                                   std::size_t least) const {
  Fields fields;
  while (from < least) {
    // Lines without a quote are rows, so only the others are taken apart.
    const std::size_t inside = std::min(rows.substr(0, least).find('"', from), least - 1);
    if (inside > from) from += rows.substr(from, inside - from).rfind('\n') + 1;
    std::string_view rest = rows.substr(from);
    if (!take_row(rest, fields, false)) {
      // An open quote in a comment opens nothing, and one that is closed wrongly fails when it is
      // read.
      const char* const end = rows.data() + rows.size();
      const bool may_go_on = closing_quote(fields.back().data() + 1, end) == end;
      if (may_go_on && !is_comment(trim(rows.substr(from, 16)))) return from;
    }
    from = rest.data() - rows.data();
  }
  return from;
}

std::optional<double> TableSyntax::number(std::string_view field) const {
  if (field.starts_with('+') && !field.starts_with("+-")) field.remove_prefix(1);
  if (field.starts_with("\xE2\x88\x92")) {  // The typographic minus.
    field.remove_prefix(3);
    const bool is_unsigned = field.find_first_of("0123456789.,") == 0;
    const std::optional<double> size = is_unsigned ? number(field) : std::nullopt;
    return size ? std::optional(-*size) : std::nullopt;
  }
  double value = 0;
  const auto [end, error] = fast_float::from_chars_advanced(
      field.data(), field.data() + field.size(), value,
      fast_float::parse_options(fast_float::chars_format::general, decimal_mark));
  if (error == std::errc::invalid_argument || end != field.data() + field.size()) {
    return std::nullopt;
  }
  return value;  // Out of range, it is infinite or 0.
}

double TableSyntax::finite_number(const Text& text, std::string_view field) const {
  const std::optional<double> value = number(field);
  if (value && std::isfinite(*value)) return *value;
  if (value) text.fail(field, quote(field) + " is not a finite number");
  if (field.find(decimal_mark == '.' ? ',' : '.') != kNowhere) {
    text.fail(field, fmt::format("{} is not a number: this file's decimal mark is '{}', and "
                                 "thousands may not be marked",
                                 quote(field), decimal_mark));
  }
  text.fail(field, field.empty() ? "a value is missing" : quote(field) + " is not a number");
}

}  // namespace stripmlem
