// Text that fits a terminal.
#pragma once

#include <cstdint>
#include <cstdio>
#include <exception>
#include <string>
#include <vector>

namespace stripmlem {

/// The columns of the terminal that `stream` leads to; SIZE_MAX if it leads to none, or to
/// one without a size, such as mpirun's, which ends in a log.
std::size_t terminal_width(std::FILE* stream);

/// `text` with longer lines broken, at a space if they have one. Their later parts are indented.
std::string wrap(const std::string& text, std::size_t width);

/// Where a program's own results go: standard output, or standard error if one of `outputs` takes
/// that.
std::FILE* results_stream(const std::vector<std::string>& outputs);

/// If one of `outputs` is standard output, gives it another name for that, and sends all else that
/// the process prints there to standard error.
void reserve_standard_output(const std::vector<std::string*>& outputs);

/// Both write control characters as text.
void print_error(const char* program, const std::exception& error);
void warn(const std::vector<std::string>& warnings);

}  // namespace stripmlem
