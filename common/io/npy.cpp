#include "common/io/npy.hpp"

#include <fmt/core.h>

#include <charconv>

#include "common/error.hpp"
#include "common/io/text.hpp"

namespace stripmlem {
namespace {

constexpr std::string_view kMagic = "\x93NUMPY";
constexpr std::size_t kMaxHeaderBytes = 65'535;
constexpr std::uint64_t kMaxSide = 1'000'000'000'000;

/// What follows `key` in the header's dictionary; empty if it is missing.
std::string_view after_key(std::string_view header, std::string_view key) {
  const std::size_t colon = header.find(':', header.find(key));
  return colon == std::string_view::npos ? "" : trim(header.substr(colon + 1));
}

}  // namespace

bool is_npy(std::string_view bytes) { return bytes.starts_with(kMagic); }

Matrix parse_npy(std::string_view bytes, const std::string& name) {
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

  Matrix matrix{.data = data.data()};
  const std::string_view type = after_key(header, "descr").substr(0, 5);
  const std::string_view code = type.size() == 5 && type[0] == type[4] ? type.substr(1, 3) : "";
  if (code != "<f4" && code != "<f8" && code != ">f4" && code != ">f8") {
    throw broken("the array's type is " + quote(type) + "; save it as float32 or float64");
  }
  matrix.big_endian = code[0] == '>';
  matrix.item_bytes = code[2] - '0';
  const std::string_view order = after_key(header, "fortran_order");
  matrix.column_major = order.starts_with("True");
  if (!matrix.column_major && !order.starts_with("False")) throw broken("no fortran_order");

  std::string_view shape = after_key(header, "shape");
  shape = shape.substr(0, shape.find(')') + 1);
  Fields sides;
  if (shape.starts_with('(')) Dialect{','}.split(shape.substr(1, shape.size() - 2), sides);
  const auto read_side = [](std::string_view field, std::uint64_t& side) {
    const auto [end, error] = std::from_chars(field.begin(), field.end(), side);
    return error == std::errc() && end == field.end() && side >= 1 && side <= kMaxSide;
  };
  if (sides.size() != 2 || !read_side(sides[0], matrix.rows) || !read_side(sides[1], matrix.cols)) {
    throw broken(fmt::format("the shape is {}; it must have two sides, each from 1 to {}",
                             quote(shape), kMaxSide));
  }
  const std::size_t row_bytes = matrix.cols * matrix.item_bytes;
  if (data.size() / row_bytes != matrix.rows || data.size() % row_bytes != 0) {
    throw broken(fmt::format("{}: {} bytes of data do not make the shape {}",
                             data.size() / row_bytes < matrix.rows ? "truncated" : "too long",
                             data.size(), quote(shape)));
  }
  return matrix;
}

std::string npy_header(std::uint64_t rows, std::uint64_t cols, std::size_t item_bytes) {
  constexpr char kLength = 118;  // With the ten bytes before it, the data is aligned to 64.
  const std::string dictionary = fmt::format(
      "{{'descr': '<f{}', 'fortran_order': False, 'shape': ({}, {}), }}", item_bytes, rows, cols);
  return std::string(kMagic) + std::string{1, 0, kLength, 0} +
         fmt::format("{:<{}}\n", dictionary, kLength - 1);
}

}  // namespace stripmlem
