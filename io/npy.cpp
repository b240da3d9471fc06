#include "io/npy.hpp"

#include <fmt/format.h>

#include <charconv>

#include "common/errors/error.hpp"
#include "io/table_syntax.hpp"

namespace stripmlem {
namespace {

constexpr std::string_view kMagic = "\x93NUMPY";
constexpr std::size_t kMaxHeaderBytes = 65'535;
constexpr std::uint64_t kMaxSide = 1'000'000'000'000;

/// What follows `key` in the header's dictionary; empty if it is missing.
std::string_view after_key(std::string_view header, std::string_view key) {
  // The fields' names may hold any word, but stand before the other keys.
  const std::size_t colon = header.find(':', key == "descr" ? header.find(key) : header.rfind(key));
  return colon == std::string_view::npos ? "" : trim(header.substr(colon + 1));
}

bool read_side(std::string_view field, std::uint64_t& side) {
  const auto [end, error] = std::from_chars(field.begin(), field.end(), side);
  return error == std::errc() && end == field.end() && side >= 1 && side <= kMaxSide;
}

/// Takes a Python string off the start of `text`. It is empty if there is none.
std::string_view take_quoted(std::string_view& text) {
  if (!text.starts_with('\'') && !text.starts_with('"')) return {};
  const std::size_t end = text.find(text[0], 1);
  if (end == text.npos) return {};
  const std::string_view inside = text.substr(1, end - 1);
  text.remove_prefix(end + 1);
  return inside;
}

/// Takes `word` off the start of `text`, with the blanks around it.
bool take(std::string_view& text, char word) {
  text = trim(text);
  if (!text.starts_with(word)) return false;
  text = trim(text.substr(1));
  return true;
}

/// Whether `code`, such as "<f4", is a type that a Matrix can hold.
bool read_number_type(std::string_view code, Matrix& matrix) {
  if (code.size() != 3 || std::string_view("<>|").find(code[0]) == code.npos) return false;
  matrix.big_endian = code[0] == '>';
  matrix.kind = code[1];
  matrix.item_bytes = code[2] - '0';
  const std::string_view sizes = code[1] == 'f'                     ? "48"
                                 : code[1] == 'i' || code[1] == 'u' ? "1248"
                                                                    : "";
  return sizes.find(code[2]) != sizes.npos;
}

/// Reads a list such as "('dl', '<f4'), ('', '|V4'), ('hits', '<i2', (2, 3))]". Returns the bytes
/// of a record, or 0 for anything else.
std::size_t read_fields(std::string_view list, std::vector<NpyField>& fields) {
  constexpr std::uint64_t kMaxRecordBytes = 1 << 20;
  std::size_t offset = 0;
  while (take(list, '(')) {
    NpyField field{std::string(take_quoted(list)), offset};
    if (!take(list, ',')) return 0;
    const std::string_view code = take_quoted(list);
    std::uint64_t bytes = 0;
    if (code.size() < 3 || !read_side(code.substr(2, code.find('[') - 2), bytes) ||
        bytes > kMaxRecordBytes)
      return 0;
    if (code[1] == 'U') bytes *= 4;
    field.is_number = read_number_type(code, field.values);
    if (take(list, ',') && take(list, '(')) {
      Fields sides;
      TableSyntax{','}.split(list.substr(0, list.find(')')), sides);
      for (const std::string_view text : sides) {
        std::uint64_t side = 0;
        if (!read_side(text, side) || side > kMaxRecordBytes / bytes) return 0;
        bytes *= side;
        field.is_number &= side == 1;
      }
      list.remove_prefix(std::min(list.find(')'), list.size() - 1) + 1);
    }
    offset += bytes;
    if (!take(list, ')') || offset > kMaxRecordBytes) return 0;
    take(list, ',');
    if (!field.name.empty()) fields.push_back(std::move(field));  // Padding has no name.
  }
  return take(list, ']') && !fields.empty() ? offset : 0;
}

}  // namespace

bool is_npy(std::string_view bytes) { return bytes.starts_with(kMagic); }

NpyArray parse_npy_array(std::string_view bytes, const std::string& name, bool whole) {
  const auto broken = [&](const std::string& cause) { return InputError(name + ": " + cause); };
  if (!is_npy(bytes) || bytes.size() < 12) throw broken("not a .npy file, or a truncated one");
  if (bytes[6] < 1 || bytes[6] > 3) throw broken("only .npy versions 1 to 3 are known");
  const std::size_t start = bytes[6] == 1 ? 10 : 12;
  std::uint32_t length = 0;
  std::memcpy(&length, &bytes[8], start - 8);
  if (length > kMaxHeaderBytes) {
    throw broken(fmt::format("a .npy header may have {} bytes", kMaxHeaderBytes));
  }
  if (length > bytes.size() - start) throw broken("truncated within its header");
  const std::string_view header = bytes.substr(start, length);
  const std::string_view data = bytes.substr(start + length);

  NpyArray array{.matrix = {.data = data.data()}};
  Matrix& matrix = array.matrix;
  std::string_view type = after_key(header, "descr");
  const bool structured = type.starts_with('[');
  if (structured) {
    matrix.item_bytes = read_fields(type.substr(1), array.fields);
    if (matrix.item_bytes == 0)
      throw broken("the array's fields must be plain values, not nested records or objects");
  } else if (const std::string_view code = take_quoted(type); !read_number_type(code, matrix)) {
    throw broken(fmt::format("the array's type is {}; save it as float32, float64 or integers",
                             quote(code)));
  }
  const std::string_view order = after_key(header, "fortran_order");
  matrix.column_major = order.starts_with("True");
  if (!matrix.column_major && !order.starts_with("False")) throw broken("no fortran_order");

  std::string_view shape = after_key(header, "shape");
  shape = shape.substr(0, shape.find(')') + 1);
  Fields sides;
  if (shape.starts_with('(')) TableSyntax{','}.split(shape.substr(1, shape.size() - 2), sides);
  if (structured && sides.size() == 1) sides.emplace_back("1");
  if (sides.size() != 2 || !read_side(sides[0], matrix.rows) || !read_side(sides[1], matrix.cols)) {
    throw broken(fmt::format("the shape is {}; it must have two sides, each from 1 to {}",
                             quote(shape), kMaxSide));
  }
  const std::size_t row_bytes = matrix.cols * matrix.item_bytes;
  if (whole && (data.size() / row_bytes != matrix.rows || data.size() % row_bytes != 0)) {
    throw broken(fmt::format("{}: {} bytes of data do not make the shape {}",
                             data.size() / row_bytes < matrix.rows ? "truncated" : "too long",
                             data.size(), quote(shape)));
  }
  if (structured && matrix.cols != 1) throw broken("a structured array must have one side");
  return array;
}

Matrix parse_npy(std::string_view bytes, const std::string& name) {
  const NpyArray array = parse_npy_array(bytes, name);
  if (!array.fields.empty())
    throw InputError(name + ": the array has named fields, not rows of numbers");
  return array.matrix;
}

std::string npy_header(std::uint64_t rows, std::uint64_t cols, std::size_t item_bytes) {
  constexpr char kLength = 118;  // With the ten bytes before it, the data is aligned to 64.
  const std::string dictionary = fmt::format(
      "{{'descr': '<f{}', 'fortran_order': False, 'shape': ({}, {}), }}", item_bytes, rows, cols);
  return std::string(kMagic) + std::string{1, 0, kLength, 0} +
         fmt::format("{:<{}}\n", dictionary, kLength - 1);
}

}  // namespace stripmlem
