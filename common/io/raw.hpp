// Events as binary records with no header.
#pragma once

#include <array>
#include <string>
#include <string_view>

#include "common/io/matrix.hpp"

namespace stripmlem {

/// z_u, z_d and Δl.
using EventColumns = std::array<Matrix, 3>;

/// Throws InputError unless `layout` is a value of --raw, such as "float64,big,4"
/// (docs/formats.md).
void check_raw_layout(const std::string& layout);

/// The events of a file in that layout. An empty one means j-pet-mlem's, little-endian float32
/// triples. Any bytes can be read as those, so it then throws InputError if another layout fits
/// them better, or if they are no lengths.
EventColumns raw_columns(std::string_view bytes, const std::string& name,
                         const std::string& layout);

}  // namespace stripmlem
