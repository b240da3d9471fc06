// Text that fits a terminal.
#pragma once

#include <cstdint>
#include <cstdio>
#include <string>

namespace stripmlem {

/// The columns of the terminal that `stream` leads to; SIZE_MAX if it leads to none.
std::size_t terminal_width(std::FILE* stream);

/// `text` with longer lines broken, at a space if they have one. Their later parts are indented.
std::string wrap(const std::string& text, std::size_t width);

}  // namespace stripmlem
