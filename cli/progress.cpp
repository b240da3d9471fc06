#include "cli/progress.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>

namespace stripmlem {

Progress::Progress(bool enabled) : enabled_(enabled), terminal_(isatty(STDERR_FILENO) != 0) {}

void Progress::step(const std::string& text) {
  if (!enabled_) return;
  std::fflush(stdout);
  if (terminal_) {
    winsize size{};  // A line that wraps cannot be redrawn.
    const bool known = ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0;
    std::fprintf(stderr, "\r\x1B[K%.*s", known ? size.ws_col - 1 : 79, text.c_str());
  } else {
    std::fprintf(stderr, "%s\n", text.c_str());
  }
  drawn_ = terminal_;
  silence_ = {};
}

void Progress::update(const std::string& text) {
  if (silence_.seconds() > (terminal_ ? 0.1 : 10)) step(text);
}

void Progress::clear() {
  if (drawn_) std::fputs("\r\x1B[K", stderr);
  drawn_ = false;
}

}  // namespace stripmlem
