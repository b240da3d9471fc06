// Text files as people save them: encodings and lines (docs/formats.md).
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "common/errors/message.hpp"

namespace stripmlem {

inline constexpr std::size_t kMaxLineBytes = 262'144;

/// Whether the first bytes are text, in UTF-8, UTF-16 or a code page.
bool looks_like_text(std::string_view bytes);

/// A file's text, with no byte-order mark, one byte per ASCII character, and lines that end in \n.
class Text {
 public:
  /// `bytes` must outlive this. Throws InputError unless they are text.
  Text(std::string_view bytes, std::string name);
  /// What a later part of the same file needs to know.
  struct Sequel {
    const char* utf16 = nullptr;
    char line_end = '\n';
    std::uint64_t bytes_before = 0;
    std::function<std::uint64_t()> lines_before;  ///< Asked only for a message, if it is set.

    /// That of a file which starts with `head`.
    static Sequel of(std::string_view head);
    /// The bytes of one character of ASCII.
    std::size_t unit() const { return utf16 != nullptr ? 2 : 1; }
    /// The bytes up to the end of the first line, or npos.
    std::size_t first_line(std::string_view bytes) const;
    /// How many of `bytes` make whole lines; all, if a line is too long.
    std::size_t whole_lines(std::string_view bytes) const;
  };
  Text(std::string_view bytes, std::string name, Sequel sequel);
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
  Sequel form_;
  std::string converted_;
  std::string_view all_;
};

std::string_view trim(std::string_view text);

}  // namespace stripmlem
