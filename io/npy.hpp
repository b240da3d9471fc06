// NumPy's .npy, for 2D arrays of numbers and for lists of records.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/matrix.hpp"

namespace stripmlem {

bool is_npy(std::string_view bytes);

struct NpyField {
  std::string name;
  std::size_t offset = 0;  ///< In a record.
  Matrix values;           ///< Its type, if `is_number`.
  bool is_number = false;  ///< Whether it holds one number per record.
};

struct NpyArray {
  Matrix matrix;                 ///< If there are no fields.
  std::vector<NpyField> fields;  ///< Of a structured array.
};

/// Throws InputError unless the bytes are exactly one such array, or its start if not `whole`.
NpyArray parse_npy_array(std::string_view bytes, const std::string& name, bool whole = true);
/// The same, for a 2D array alone.
Matrix parse_npy(std::string_view bytes, const std::string& name);

/// What precedes little-endian values in row-major order.
std::string npy_header(std::uint64_t rows, std::uint64_t cols, std::size_t item_bytes);

}  // namespace stripmlem
