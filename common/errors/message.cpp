#include "common/errors/message.hpp"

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

std::string printable(std::string_view text, bool keeps_lines) {
  std::string shown;
  for (std::size_t i = 0; i < text.size(); ++i) {
    // In UTF-8, the second range of control characters is C2 80 to C2 9F.
    const bool is_wide = text[i] == '\xC2' && i + 1 < text.size() && (text[i + 1] & 0xE0) == 0x80;
    if (is_wide) ++i;
    const int c = text[i] & 0xFF;
    const bool is_control = is_wide || c == 0x7F || (c < ' ' && !(keeps_lines && c == '\n'));
    shown += is_control ? fmt::format("\\x{:02X}", c) : std::string(1, text[i]);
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
