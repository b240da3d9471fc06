#include "common/errors/message.hpp"

#include <algorithm>
#include <bit>

namespace stripmlem {

Message Option::operator()(const std::string& value, bool is_text) const {
  const std::string literal = is_text ? '"' + value + '"' : value;
  return {{flag + (" " + value), python + ("=" + literal), cpp + (" = " + literal)}, {flag}};
}

Message Option::pair(int first, int second) const {
  return {{fmt::format("{} {},{}", flag, first, second),
           fmt::format("{}=({}, {})", python, first, second),
           fmt::format("{} = std::array{{{}, {}}}", cpp, first, second)},
          {flag}};
}

Message Option::pair(double first, double second) const {
  const std::string both = fmt::format("{:g}, {:g}", first, second);
  return {{fmt::format("{} {:g},{:g}", flag, first, second), fmt::format("{}=({})", python, both),
           fmt::format("{} = {{{}}}", cpp, both)},
          {flag}};
}

std::string detail::spell(const Message& part, std::size_t i, Message& whole) {
  for (const std::string& option : part.options) {
    if (option.starts_with("--")) whole.options.insert(option.substr(0, option.find(' ')));
  }
  return part.texts.at(i);
}

std::string detail::spell(const Option& option, std::size_t i, Message& whole) {
  return spell(Message{{option.flag, option.python, option.cpp}, {option.flag}}, i, whole);
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

/// Of the first character, or 0 if it is not UTF-8.
static std::size_t character_bytes(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  const std::size_t size = std::countl_one(lead);
  if (size == 0) return 1;
  if (size == 1 || size > std::min<std::size_t>(text.size(), 4)) return 0;
  unsigned code = lead & 0x7FU >> size;
  for (const char c : text.substr(1, size - 1)) {
    if ((c & 0xC0) != 0x80) return 0;
    code = code << 6 | (c & 0x3F);
  }
  const bool is_shortest = code >= (size == 2 ? 0x80 : size == 3 ? 0x800 : 0x10000);
  return is_shortest && code <= 0x10FFFF && code >> 11 != 0x1B ? size : 0;
}

std::string printable(std::string_view text, bool keeps_lines) {
  std::string shown;
  while (!text.empty()) {
    const std::size_t size = character_bytes(text);
    // In UTF-8, the second range of control characters is C2 80 to C2 9F.
    const int c = text[size == 2 && text[0] == '\xC2' ? 1 : 0] & 0xFF;
    const bool is_control = (c >= 0x7F && c < 0xA0) || (c < ' ' && !(keeps_lines && c == '\n'));
    shown +=
        size == 0 || is_control ? fmt::format("\\x{:02X}", c) : std::string(text.substr(0, size));
    text.remove_prefix(std::max<std::size_t>(size, 1));
  }
  return shown;
}

std::string quote(std::string_view text) {
  constexpr std::size_t kLongest = 60;
  std::string shown;
  for (const char c : text.substr(0, kLongest)) {
    shown += c >= ' ' && c <= '~' ? std::string(1, c) : fmt::format("\\x{:02X}", c & 0xFF);
  }
  return "'" + shown + (text.size() > kLongest ? "...'" : "'");
}

}  // namespace stripmlem
