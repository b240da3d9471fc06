#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

namespace stripmlem {

static_assert(std::endian::native == std::endian::little, "the binary formats assume this");

/// A 2D array of floats or doubles in a file's bytes.
struct Matrix {
  const char* data = nullptr;
  std::uint64_t rows = 0;
  std::uint64_t cols = 0;
  std::size_t item_bytes = sizeof(float);
  bool column_major = false;
  bool big_endian = false;

  double operator()(std::uint64_t row, std::uint64_t col) const {
    const char* item = data + item_bytes * (column_major ? col * rows + row : row * cols + col);
    return item_bytes == sizeof(float) ? load<float>(item) : load<double>(item);
  }

 private:
  template <class T>
  double load(const char* item) const {
    std::array<char, sizeof(T)> bytes;
    std::memcpy(bytes.data(), item, sizeof(T));
    if (big_endian) std::ranges::reverse(bytes);
    return std::bit_cast<T>(bytes);
  }
};

}  // namespace stripmlem
