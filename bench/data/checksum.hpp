// Checksums that tell contents apart. They are the same on every machine, and are no cryptography.
#pragma once

#include <string>
#include <string_view>

#include "common/ranks.hpp"

namespace stripmlem {

/// 16 hexadecimal digits.
std::string checksum(std::string_view bytes);

/// The same for all ranks' events, in whatever order and however they are dealt out.
std::string checksum(EventSpan events, const Ranks& ranks);

}  // namespace stripmlem
