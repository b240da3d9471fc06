#include "cli/terminal.hpp"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>

#include "common/errors/message.hpp"
#include "common/platform/system.hpp"
#include "io/output_file.hpp"

namespace stripmlem {

std::size_t terminal_width(std::FILE* stream) {
  if (isatty(fileno(stream)) == 0) return SIZE_MAX;
  winsize size{};
  return ioctl(fileno(stream), TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : SIZE_MAX;
}

std::FILE* results_stream(const std::vector<std::string>& outputs) {
  const auto takes_it = [](const std::string& path) {
    return !path.empty() && is_standard_output(path);
  };
  return std::ranges::any_of(outputs, takes_it) ? stderr : stdout;
}

void reserve_standard_output(const std::vector<std::string*>& outputs) {
  int reserved = -1;
  for (std::string* path : outputs) {
    if (path->empty() || !is_standard_output(*path)) continue;
    if (reserved < 0) reserved = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    if (reserved >= 0) *path = fmt::format("{}/{}", os::descriptor_folder(), reserved);
  }
  if (reserved >= 0) dup2(STDERR_FILENO, STDOUT_FILENO);
}

void print_error(const char* program, const std::exception& error) {
  const std::string text = printable(explain(error, Spelling::kFlags), true);
  std::fprintf(stderr, "%s: %s\n", program, text.c_str());
}

void warn(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings)
    std::fputs(wrap("warning: " + printable(warning, true) + "\n", terminal_width(stderr)).c_str(),
               stderr);
}

// Widths are counted in bytes, so a line with other letters than ASCII's ends a little early.
std::string wrap(const std::string& text, std::size_t width) {
  width = std::max<std::size_t>(width, 8);
  std::string result;
  std::size_t indent = 0;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t end = std::min(text.find('\n', at), text.size());
    result.append(indent, ' ');
    if (end - at <= width - indent) {
      result.append(text, at, end + 1 - at);
      at = end + 1;
      indent = 0;
      continue;
    }
    std::size_t cut = text.rfind(' ', at + width - indent);
    if (cut == text.npos || cut <= text.find_first_not_of(' ', at)) {
      cut = at + width - indent;
      while (cut > at + 1 && (text[cut] & 0xC0) == 0x80) --cut;  // Not inside a letter of UTF-8.
    }
    result.append(text, at, cut - at) += '\n';
    at = std::min(text.find_first_not_of(' ', cut), text.size());
    indent = 2;
  }
  return result;
}

}  // namespace stripmlem
