// NumPy's .npy, for 2D arrays of floats.
#pragma once

#include <string>
#include <string_view>

#include "common/io/matrix.hpp"

namespace stripmlem {

bool is_npy(std::string_view bytes);

/// Throws InputError unless the bytes are exactly one 2D array of float32 or float64.
Matrix parse_npy(std::string_view bytes, const std::string& name);

/// What precedes little-endian values in row-major order.
std::string npy_header(std::uint64_t rows, std::uint64_t cols, std::size_t item_bytes);

}  // namespace stripmlem
