#include "common/io/raw.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <numeric>
#include <optional>
#include <vector>

#include "common/error.hpp"
#include "common/io/event_text.hpp"

namespace stripmlem {
namespace {

constexpr std::uint64_t kSampleRows = 8192;
constexpr std::uint64_t kMaxGuessedColumns = 12;
constexpr double kMaxColumns = 4096;

struct Layout {
  Matrix matrix{.cols = 3};
  std::array<std::size_t, 3> column_of = {0, 1, 2};

  std::size_t record_bytes() const { return matrix.cols * matrix.item_bytes; }
  /// Its whole records of `bytes`.
  Matrix over(std::string_view bytes) const {
    Matrix result = matrix;
    result.data = bytes.data();
    result.rows = bytes.size() / record_bytes();
    return result;
  }
};

std::vector<std::string> split(const std::string& text, char separator) {
  Fields fields;
  Dialect{separator}.split(text, fields);
  return {fields.begin(), fields.end()};
}

Layout parse_layout(const std::string& text) {
  static const std::map<std::string, std::pair<char, std::size_t>> types = {{"float32", {'f', 4}},
                                                                            {"float64", {'f', 8}},
                                                                            {"int16", {'i', 2}},
                                                                            {"int32", {'i', 4}},
                                                                            {"int64", {'i', 8}}};
  Layout layout;
  for (const std::string& word : split(lower_case(text), ',')) {
    const double count = Dialect{}.number(word).value_or(0);
    if (types.contains(word)) {
      std::tie(layout.matrix.kind, layout.matrix.item_bytes) = types.at(word);
    } else if (word == "little" || word == "big") {
      layout.matrix.big_endian = word == "big";
    } else if (count >= 3 && count <= kMaxColumns && count == std::floor(count)) {
      layout.matrix.cols = static_cast<std::uint64_t>(count);
    } else if (const std::vector<std::string> names = split(word, ':'); names.size() > 1) {
      const EventTable table = find_columns(names, "--raw");
      layout.matrix.cols = table.columns;
      layout.column_of = table.column_of;
    } else {
      throw InputError(fmt::format(
          "--raw has '{}'; give a type (float32, float64, int16, int32 or int64), a byte order "
          "(little or big) and "
          "the columns (3 or more, or names such as id:z_u:z_d:dl), with commas between them",
          word));
    }
  }
  return layout;
}

/// The share of the first three columns' values that could be lengths, in any unit.
double plausible_share(const Matrix& m) {
  const std::uint64_t values = 3 * std::min(m.rows, kSampleRows);
  double good = 0;
  for (std::uint64_t i = 0; i < values; ++i) {
    const double size = std::abs(m(i / 3, i % 3));
    good += size == 0 || (size > 1e-9 && size < 1e8) ? 1 : 0;
  }
  return values > 0 ? good / static_cast<double>(values) : 0;
}

/// Whether a column's values depend on their row's number modulo `period`, beyond all chance. This
/// is an analysis of variance, of their signs and of their orders of magnitude.
bool has_period(const Matrix& m, std::uint64_t col, std::uint64_t period) {
  const std::uint64_t turns = std::min(m.rows, kSampleRows) / period;
  const auto count = static_cast<double>(turns * period);
  for (const bool signs : {true, false}) {
    std::vector<double> sums(period);
    double squares = 0;
    for (std::uint64_t row = 0; row < turns * period; ++row) {
      const double value = std::isfinite(m(row, col)) ? m(row, col) : 0;
      const double x =
          signs ? (value < 0 ? 1 : 0) : std::clamp(std::log2(std::abs(value)), -20.0, 20.0);
      sums[row % period] += x;
      squares += x * x;
    }
    const double mean_part = std::pow(std::accumulate(sums.begin(), sums.end(), 0.0), 2) / count;
    const double between = std::inner_product(sums.begin(), sums.end(), sums.begin(), 0.0) /
                               static_cast<double>(turns) -
                           mean_part;
    // For independent rows this is χ² with period - 1 degrees, and passes less than once in 1e11.
    const double all = squares - mean_part;
    if (all > 1e-6 * count && count * between / all > 55 + 2.5 * static_cast<double>(period))
      return true;
  }
  return false;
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

/// Records of another length, read in this layout, pass through its columns in turn.
bool is_out_of_step(std::string_view bytes, const Layout& layout) {
  const Matrix m = layout.over(bytes);
  for (std::uint64_t other = 2; other <= kMaxGuessedColumns; ++other) {
    const std::uint64_t period = other / std::gcd(other, m.cols);
    if (period == 1 || bytes.size() % (other * m.item_bytes) != 0) continue;
    for (std::uint64_t col = 0; col < m.cols; ++col) {
      if (has_period(m, col, period)) return true;
    }
    // A constant weight gives a short file away too.
    Layout rival = layout;
    rival.matrix.cols = other;
    if (constant_columns(m) == 0 && constant_columns(rival.over(bytes)) > 0 && other > 3)
      return true;
  }
  return false;
}

bool fits(std::string_view bytes, const Layout& layout) {
  return bytes.size() % layout.record_bytes() == 0 && plausible_share(layout.over(bytes)) > 0.95 &&
         !is_out_of_step(bytes, layout);
}

/// Doubles come first: their halves can pass for floats, but two floats are hardly ever a length.
std::optional<Layout> guess_layout(std::string_view bytes) {
  for (const std::size_t item_bytes : {8, 4}) {
    for (const bool big_endian : {false, true}) {
      for (std::uint64_t cols = 3; cols <= kMaxGuessedColumns; ++cols) {
        const Layout layout{{.cols = cols, .item_bytes = item_bytes, .big_endian = big_endian}};
        // A few values of a broken file would fit some other record by chance.
        if (layout.over(bytes).rows >= (cols == 3 ? 2 : 6) && fits(bytes, layout)) return layout;
      }
    }
  }
  return std::nullopt;
}

void check_plausible(std::string_view bytes, const std::string& name) {
  const Layout usual;
  if (fits(bytes, usual)) return;
  if (const std::optional<Layout> guess = guess_layout(bytes)) {
    const Matrix& m = guess->matrix;
    const char* order = m.big_endian ? "big" : "little";
    throw InputError(
        fmt::format("{} does not hold little-endian float32 triples{}: it looks like {} columns of "
                    "{}-endian float{}. If z_u, z_d and dl "
                    "are the first three, give --raw float{},{},{}",
                    name, bytes.size() % usual.record_bytes() != 0 ? ", or is truncated" : "",
                    m.cols, order, 8 * m.item_bytes, 8 * m.item_bytes, order, m.cols));
  }
  // A cut file, or a few bad values, get a more exact message later.
  const Matrix m = usual.over(bytes);
  const bool lengths = plausible_share(m) > 0.8;
  if (m.rows < 10 ||
      (lengths && (bytes.size() % usual.record_bytes() != 0 || !is_out_of_step(bytes, usual))))
    return;
  throw InputError(
      fmt::format("{} does not look like little-endian float32 triples: {}. State its layout with "
                  "--raw, such as "
                  "--raw int32,little,3; --raw float32 reads it as it is",
                  name,
                  lengths ? "its values repeat a pattern that is not three long"
                          : "many of its values cannot be lengths"));
}

}  // namespace

void check_raw_layout(const std::string& layout) { parse_layout(layout); }

EventColumns raw_columns(std::string_view bytes, const std::string& name, const std::string& text) {
  if (text.empty()) check_plausible(bytes, name);
  const Layout layout = parse_layout(text);
  if (bytes.size() % layout.record_bytes() != 0) {
    throw InputError(fmt::format("{} is truncated: {} bytes are no whole number of {}-byte events",
                                 name, bytes.size(), layout.record_bytes()));
  }
  const Matrix matrix = layout.over(bytes);
  return {matrix.column(layout.column_of[0]), matrix.column(layout.column_of[1]),
          matrix.column(layout.column_of[2])};
}

}  // namespace stripmlem
