#include "io/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <utility>

#include "common/errors/message.hpp"
#include "io/decoder.hpp"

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

}  // namespace

bool looks_like_text(std::string_view bytes) {
  const std::string_view head = bytes.substr(0, kHeadBytes);
  if (has_many_controls(head)) return false;
  // A few floats may have no control byte by chance, but about half their bytes are not ASCII.
  const auto plain = static_cast<std::size_t>(std::ranges::count_if(head, is_plain));
  return head.size() >= 256 || head.starts_with("\xEF\xBB\xBF") ||
         (head.size() - plain <= head.size() / 16 && head.find_first_of(" \t,;") != kNone);
}

LineEnd LineEnd::of(std::string_view head) {
  head = head.substr(0, kMaxLineBytes);
  return {head.find('\n') == kNone && head.find('\r') != kNone ? '\r' : '\n'};
}

std::size_t LineEnd::first_line(std::string_view bytes) const {
  const std::size_t at = bytes.find(value);
  return at == kNone ? at : at + 1;
}

std::size_t LineEnd::whole_lines(std::string_view bytes) const {
  const std::size_t at = bytes.rfind(value);
  return at != kNone ? at + 1 : bytes.size() > kMaxLineBytes + 3 ? bytes.size() : 0;
}

Text::Text(std::string_view bytes, std::string name)
    : Text(bytes, std::move(name), LineEnd::of(bytes), true) {}

Text::Text(std::string_view bytes, std::string name, LineEnd line_end, bool is_start,
           std::function<std::uint64_t()> lines_before)
    : name_(std::move(name)), lines_before_(std::move(lines_before)), all_(bytes) {
  if (is_start) {
    refuse_unmarked_utf16(all_, name_);
    if (has_many_controls(all_.substr(0, kHeadBytes)))
      throw InputError(name_ + " is not a text file");
    if (all_.starts_with("\xEF\xBB\xBF")) all_.remove_prefix(3);
  }
  if (line_end.value == '\r') {
    converted_ = std::string(all_);
    std::ranges::replace(converted_, '\r', '\n');
    all_ = converted_;
  }
}

std::string_view Text::take_line(std::string_view& rest) const {
  const std::size_t end = std::min(rest.substr(0, kMaxLineBytes + 1).find('\n'), rest.size());
  if (end > kMaxLineBytes) fail(rest, fmt::format("a line may have {} bytes", kMaxLineBytes));
  const std::string_view line = rest.substr(0, end);
  rest.remove_prefix(std::min(end + 1, rest.size()));
  return trim(line);
}

void Text::fail(std::string_view where, const Message& cause) const {
  const auto line =
      (lines_before_ ? lines_before_() : 0) + std::count(all_.data(), where.data(), '\n') + 1;
  refuse("{}, line {}: {}", name_, line, cause);
}

std::string_view trim(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

}  // namespace stripmlem
