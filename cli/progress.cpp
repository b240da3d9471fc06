#include "cli/progress.hpp"

#include <cstdio>

#include "cli/terminal.hpp"

namespace stripmlem {

Progress::Progress(bool enabled) : enabled_(enabled) {
  const char* kind = std::getenv("TERM");
  terminal_ =
      terminal_width(stderr) != SIZE_MAX && (kind == nullptr || std::string(kind) != "dumb");
}

void Progress::step(const std::string& text) {
  if (!enabled_) return;
  std::fflush(stdout);
  if (terminal_) {
    // A line that wraps cannot be redrawn.
    std::fprintf(stderr, "\r\x1B[K%.*s", static_cast<int>(terminal_width(stderr)) - 1,
                 (text + note_).c_str());
  } else {
    std::fprintf(stderr, "%s\n", (text + note_).c_str());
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
