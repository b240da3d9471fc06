#pragma once

#include <cstdint>
#include <string>

namespace stripmlem {

/// The text of --list.
std::string list_backends(std::size_t width = SIZE_MAX);

}  // namespace stripmlem
