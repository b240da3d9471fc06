// Text files as people save them: their lines, after Source::decoded() (docs/formats.md).
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "common/errors/message.hpp"

namespace stripmlem {

inline constexpr std::size_t kMaxLineBytes = 262'144;

/// Whether the first bytes are text, in UTF-8 or a code page.
bool looks_like_text(std::string_view bytes);

/// The lines of a text end in \n, or all in \r alone.
struct LineEnd {
  char value = '\n';

  /// That of a file which starts with `head`.
  static LineEnd of(std::string_view head);
  /// The bytes up to the end of the first line, or npos.
  std::size_t first_line(std::string_view bytes) const;
  /// How many of `bytes` make whole lines; all, if a line is too long.
  std::size_t whole_lines(std::string_view bytes) const;
};

/// A file's text, with no byte-order mark, and lines that end in \n.
class Text {
 public:
  /// `bytes` must outlive this. Throws InputError unless they are text.
  Text(std::string_view bytes, std::string name);
  /// Some lines of a file. `lines_before` is asked only for a message, if it is set.
  Text(std::string_view bytes, std::string name, LineEnd line_end, bool is_start,
       std::function<std::uint64_t()> lines_before = {});
  Text(const Text&) = delete;
  Text& operator=(const Text&) = delete;

  std::string_view all() const { return all_; }
  const std::string& name() const { return name_; }

  /// Takes the first line off `rest`, which is a part of all(), and returns it trimmed.
  std::string_view take_line(std::string_view& rest) const;
  /// Throws InputError with the file's name and the number of the line that holds `where`.
  [[noreturn]] void fail(std::string_view where, const Message& cause) const;
  [[noreturn]] void fail(std::string_view where, const std::string& cause) const {
    fail(where, message("{}", cause));
  }

 private:
  std::string name_;
  std::function<std::uint64_t()> lines_before_;
  std::string converted_;
  std::string_view all_;
};

std::string_view trim(std::string_view text);

}  // namespace stripmlem
