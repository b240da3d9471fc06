// Events as binary records, bare or in a frame of raw_frame.hpp.
#pragma once

#include <string>
#include <string_view>

#include "io/events/records.hpp"

namespace stripmlem {

/// Throws InputError unless `layout` is a value of --raw, such as "float64,big,4"
/// (docs/formats.md).
void check_raw_layout(const std::string& layout);

/// The events of a file in that layout. An empty one means j-pet-mlem's, little-endian float32
/// triples, or triples of floats in a frame. Any bytes can be read as those, so it then throws
/// InputError if another layout fits them better, or if they are no lengths.
///
/// The result is nothing for a stream whose start does not tell.
std::optional<Records> raw_records(const Preview& file, const std::string& name,
                                   const std::string& layout);

}  // namespace stripmlem
