#include "io/events/raw_layout.hpp"

#include <cctype>
#include <cmath>
#include <map>
#include <numeric>
#include <vector>

#include "common/errors/message.hpp"
#include "io/events/column_names.hpp"
#include "io/table_syntax.hpp"

namespace stripmlem {
namespace {

constexpr std::uint64_t kSampleRows = 8192;
constexpr std::uint64_t kLongestPeriod = 12;
constexpr double kMaxColumns = 4096;

std::vector<std::string> split(const std::string& text, char separator) {
  Fields fields;
  TableSyntax{separator}.split(text, fields);
  return {fields.begin(), fields.end()};
}

/// Whether the `turns` values of each of `groups` depend on their group, beyond all chance. This is
/// an analysis of variance, of their signs and of their orders of magnitude.
template <class Value>
bool groups_differ(std::uint64_t groups, std::uint64_t turns, const Value& value_of) {
  const auto count = static_cast<double>(turns * groups);
  for (const bool signs : {true, false}) {
    std::vector<double> sums(groups);
    double squares = 0;
    for (std::uint64_t i = 0; i < turns * groups; ++i) {
      double value = value_of(i % groups, i / groups);
      if (!std::isfinite(value)) value = 0;
      const double x =
          signs ? (value < 0 ? 1 : 0) : std::clamp(std::log2(std::abs(value)), -20.0, 20.0);
      sums[i % groups] += x;
      squares += x * x;
    }
    const double mean_part = std::pow(std::accumulate(sums.begin(), sums.end(), 0.0), 2) / count;
    const double between = std::inner_product(sums.begin(), sums.end(), sums.begin(), 0.0) /
                               static_cast<double>(turns) -
                           mean_part;
    // For independent values this is χ² with groups - 1 degrees, and passes less than once in 1e11.
    const double all = squares - mean_part;
    if (all > 1e-6 * count && count * between / all > 55 + 2.5 * static_cast<double>(groups))
      return true;
  }
  return false;
}

/// Whether a column's values depend on their row's number modulo `period`.
bool has_period(const Matrix& m, std::uint64_t col, std::uint64_t period) {
  return groups_differ(
      period, std::min(m.rows, kSampleRows) / period,
      [&](std::uint64_t group, std::uint64_t turn) { return m(turn * period + group, col); });
}

int constant_columns(const Matrix& m) {
  int count = 0;
  for (std::uint64_t col = 0; col < m.cols; ++col) {
    std::uint64_t row = 1;
    while (row < std::min(m.rows, kSampleRows) && m(row, col) == m(0, col)) ++row;
    count += row >= 6 && row == std::min(m.rows, kSampleRows) ? 1 : 0;
  }
  return count;
}

}  // namespace

Matrix RawLayout::over(std::string_view bytes) const {
  Matrix result = matrix;
  result.data = bytes.data() + marker_bytes;
  result.rows = bytes.size() / record_bytes();
  if (!matrix.column_major) result.row_bytes = record_bytes();
  return result;
}

RawLayout parse_layout(const std::string& text) {
  static const std::map<std::string, std::pair<char, std::size_t>> types = {{"float32", {'f', 4}},
                                                                            {"float64", {'f', 8}},
                                                                            {"int16", {'i', 2}},
                                                                            {"int32", {'i', 4}},
                                                                            {"int64", {'i', 8}}};
  RawLayout layout;
  for (const std::string& word : split(lower_case(text), ',')) {
    const double count = TableSyntax{}.number(word).value_or(0);
    if (types.contains(word)) {
      std::tie(layout.matrix.kind, layout.matrix.item_bytes) = types.at(word);
    } else if (word == "little" || word == "big") {
      layout.matrix.big_endian = word == "big";
      layout.has_order = true;
    } else if (word == "columns") {
      layout.matrix.column_major = true;
    } else if (count >= 3 && count <= kMaxColumns && count == std::floor(count)) {
      layout.matrix.cols = static_cast<std::uint64_t>(count);
    } else if (const std::vector<std::string> names = split(word, ':'); names.size() > 1) {
      layout.columns = find_columns(names, "the raw layout");
      layout.matrix.cols = layout.columns.count;
      layout.has_names = true;
    } else {
      refuse(
          "{} has '{}'; give a type (float32, float64, int16, int32 or int64), a byte "
          "order (little or big) and the columns (3 or more, or names such as "
          "id:z_u:z_d:dl), with commas between them",
          option::kRaw, word);
    }
  }
  return layout;
}

double plausible_share(std::string_view bytes, const RawLayout& layout) {
  const Matrix m = layout.over(bytes);
  const std::uint64_t values = 3 * std::min(m.rows, kSampleRows);
  double good = 0;
  for (std::uint64_t i = 0; i < values; ++i) {
    const double size = std::abs(m(i / 3, layout.columns.place.at(i % 3)));
    good += size == 0 || (size > 1e-9 && size < 1e8) ? 1 : 0;
  }
  return values > 0 ? good / static_cast<double>(values) : 0;
}

bool has_header(std::string_view bytes, const RawLayout& layout) {
  if (layout.marker_bytes != 0) return false;
  const Matrix m = layout.over(bytes);
  const auto is_letter = [](char c) {
    return std::isalnum(c & 0xFF) != 0 ||
           std::string_view(" \n_.-#").find(c) != std::string_view::npos;
  };
  if (m.rows > 1 && std::ranges::all_of(bytes.substr(0, 12), is_letter)) return true;
  // The bits of any likely integer make a float or a double smaller than this.
  constexpr double kInteger = 1e-30;
  const std::uint64_t rows = std::min(m.rows, kSampleRows);
  std::uint64_t end = 0;
  for (std::uint64_t i = 0; i < rows * m.cols; ++i) {
    const double size = std::abs(m(i / m.cols, i % m.cols));
    if (size > 0 && size < kInteger && (i % m.cols < 3 || i < m.cols)) end = i / m.cols + 1;
  }
  return end > 0 && 2 * end <= rows && end <= 1024 &&
         plausible_share(bytes.substr(end * layout.record_bytes()), layout) > 0.95;
}

/// Records of another length, read in this layout, pass through its columns in turn.
bool is_out_of_step(std::string_view bytes, const RawLayout& layout, bool only_dividing) {
  if (layout.marker_bytes != 0) return false;
  const Matrix m = layout.over(bytes);
  for (std::uint64_t other = 2; other <= kLongestPeriod; ++other) {
    const std::uint64_t period = other / std::gcd(other, m.cols);
    if (period == 1 || (only_dividing && bytes.size() % (other * m.item_bytes) != 0)) continue;
    for (std::uint64_t col = 0; col < m.cols; ++col) {
      if (has_period(m, col, period)) return true;
    }
    // A constant weight gives a short file away too.
    RawLayout rival = layout;
    rival.matrix.cols = other;
    if (constant_columns(m) == 0 && constant_columns(rival.over(bytes)) > 0 && other > 3)
      return true;
  }
  return false;
}

/// Whether the values show the period of the layout's columns.
static bool is_in_step(std::string_view bytes, const RawLayout& layout) {
  const Matrix m = layout.over(bytes);
  return layout.marker_bytes != 0 || constant_columns(m) > 0 ||
         groups_differ(m.cols, std::min(m.rows, kSampleRows),
                       [&](std::uint64_t col, std::uint64_t row) { return m(row, col); });
}

bool is_by_column(std::string_view bytes, std::string_view tail, const RawLayout& layout) {
  if (is_in_step(bytes, layout)) return false;
  RawLayout other = layout;
  other.matrix.column_major = true;
  if (tail.empty()) return is_in_step(bytes, other);
  const std::string ends =
      std::string(bytes.substr(0, (other.matrix.cols - 1) * tail.size())).append(tail);
  return is_in_step(ends, other);
}

}  // namespace stripmlem
