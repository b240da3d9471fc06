#include "io/text.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <cstdint>
#include <utility>

#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

constexpr std::size_t kHeadBytes = 4096;
constexpr std::size_t kNone = std::string_view::npos;

bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\r'; }
bool is_control(char c) { return (c & 0xFF) < ' ' && !is_blank(c) && c != '\n'; }
bool is_plain(char c) { return (c >= ' ' && c <= '~') || is_blank(c) || c == '\n'; }

bool has_many_controls(std::string_view head) {
  return std::ranges::count_if(head, is_control) > std::ssize(head) / 128;
}

/// "UTF-16LE", "UTF-16BE" or nothing. Without a mark, they show as ASCII and zeros in turn.
const char* utf16_kind(std::string_view bytes) {
  const std::string_view head = bytes.substr(0, kHeadBytes);
  for (const std::size_t low : {0, 1}) {
    const bool marked = head.starts_with(low == 0 ? "\xFF\xFE" : "\xFE\xFF");
    std::size_t plain = marked ? 1 : 0;
    for (std::size_t i = 0; i + 1 < head.size(); i += 2) {
      if (is_plain(head[i + low]) && head[i + 1 - low] == 0) ++plain;
    }
    if (plain > 0 && 20 * plain >= (marked ? 5 : 9) * head.size()) {
      return low == 0 ? "UTF-16LE" : "UTF-16BE";
    }
  }
  return nullptr;
}

/// The bytes of a line's end in an encoding.
std::string line_end_in(const char* utf16, char end) {
  if (utf16 == nullptr) return {end};
  return std::string_view(utf16) == "UTF-16LE" ? std::string{end, '\0'} : std::string{'\0', end};
}

std::string to_utf8(std::string_view bytes, const char* encoding, const std::string& name,
                    std::uint64_t before) {
  std::string result(bytes.size() / 2 * 3 + 1, '\0');
  char* in = const_cast<char*>(bytes.data());
  char* out = result.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = result.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw InputError(name + " is UTF-16, which this system cannot convert; save it as UTF-8");
  }
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left != 0)
    refuse("{}: the UTF-16 is broken or cut off at byte {}", name, before + bytes.size() - in_left);
  result.resize(result.size() - out_left);
  return result;
}

}  // namespace

bool looks_like_text(std::string_view bytes) {
  const std::string_view head = bytes.substr(0, kHeadBytes);
  if (utf16_kind(bytes) != nullptr) return true;
  if (has_many_controls(head)) return false;
  // A few floats may have no control byte by chance, but about half their bytes are not ASCII.
  const auto plain = static_cast<std::size_t>(std::ranges::count_if(head, is_plain));
  return head.size() >= 256 || head.starts_with("\xEF\xBB\xBF") ||
         (head.size() - plain <= head.size() / 16 && head.find_first_of(" \t,;") != kNone);
}

Text::Text(std::string_view bytes, std::string name)
    : Text(bytes, std::move(name), Sequel::of(bytes)) {}

Text::Text(std::string_view bytes, std::string name, Sequel sequel)
    : name_(std::move(name)), form_(std::move(sequel)), all_(bytes) {
  if (form_.utf16 != nullptr)
    all_ = converted_ = to_utf8(bytes, form_.utf16, name_, form_.bytes_before);
  if (form_.bytes_before == 0) {
    if (has_many_controls(all_.substr(0, kHeadBytes)))
      throw InputError(name_ + " is not a text file");
    if (all_.starts_with("\xEF\xBB\xBF")) all_.remove_prefix(3);
  }
  if (form_.line_end == '\r') {
    converted_ = std::string(all_);
    std::ranges::replace(converted_, '\r', '\n');
    all_ = converted_;
  }
}

Text::Sequel Text::Sequel::of(std::string_view head) {
  const char* utf16 = utf16_kind(head);
  head = head.substr(0, kMaxLineBytes);
  const bool returns_alone =
      head.find(line_end_in(utf16, '\n')) == kNone && head.find(line_end_in(utf16, '\r')) != kNone;
  return {utf16, returns_alone ? '\r' : '\n'};
}

std::size_t Text::Sequel::first_line(std::string_view bytes) const {
  const std::string end = line_end_in(utf16, line_end);
  std::size_t at = bytes.find(end);
  while (at != kNone && at % end.size() != 0) at = bytes.find(end, at + 1);
  return at == kNone ? at : at + end.size();
}

std::size_t Text::Sequel::whole_lines(std::string_view bytes) const {
  const std::string end = line_end_in(utf16, line_end);
  std::size_t at = bytes.rfind(end);
  while (at != kNone && at % end.size() != 0) at = bytes.rfind(end, at - 1);
  if (at != kNone) return at + end.size();
  return bytes.size() > 2 * kMaxLineBytes + 2 ? bytes.size() / end.size() * end.size() : 0;
}

std::string_view Text::take_line(std::string_view& rest) const {
  const std::size_t end = std::min(rest.substr(0, kMaxLineBytes + 1).find('\n'), rest.size());
  if (end > kMaxLineBytes) fail(rest, fmt::format("a line may have {} bytes", kMaxLineBytes));
  const std::string_view line = rest.substr(0, end);
  rest.remove_prefix(std::min(end + 1, rest.size()));
  return trim(line);
}

void Text::fail(std::string_view where, const Message& cause) const {
  const auto line = (form_.lines_before ? form_.lines_before() : 0) +
                    std::count(all_.data(), where.data(), '\n') + 1;
  refuse("{}, line {}: {}", name_, line, cause);
}

std::string_view trim(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

}  // namespace stripmlem
