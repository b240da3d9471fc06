#include "io/decoder.hpp"

#include <iconv.h>
#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <climits>
#include <cstdint>

#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

class Gzip final : public Decoder {
 public:
  explicit Gzip(std::string name) : name_(std::move(name)) {
    if (inflateInit2(&stream_, 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  }
  Gzip(const Gzip&) = delete;
  Gzip& operator=(const Gzip&) = delete;
  ~Gzip() override { inflateEnd(&stream_); }

  std::size_t convert(std::string_view& in, std::span<char> out) override {
    const auto given = static_cast<uInt>(std::min<std::size_t>(in.size(), UINT_MAX));
    const auto room = static_cast<uInt>(std::min<std::size_t>(out.size(), UINT_MAX));
    stream_.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(in.data()));
    stream_.avail_in = given;
    stream_.next_out = reinterpret_cast<Bytef*>(out.data());
    stream_.avail_out = room;
    while (!is_whole_ || stream_.avail_in > 0) {
      if (is_whole_ && *stream_.next_in == 0) {  // Tapes and tar pad a file with zeros.
        ++stream_.next_in;
        --stream_.avail_in;
        continue;
      }
      if (is_whole_) inflateReset(&stream_);  // Files may be joined, as by cat or bgzip.
      const int status = inflate(&stream_, Z_SYNC_FLUSH);
      is_whole_ = status == Z_STREAM_END;
      if (status == Z_OK || status == Z_BUF_ERROR) break;
      if (!is_whole_) fail();
    }
    in.remove_prefix(given - stream_.avail_in);
    return room - stream_.avail_out;
  }

  void finish(std::string_view rest) const override {
    if (!is_whole_ || !rest.empty()) fail();
  }

 private:
  [[noreturn]] void fail() const { refuse("{}: its gzip data are broken or truncated", name_); }

  std::string name_;
  z_stream stream_{};
  bool is_whole_ = false;
};

class Utf16 final : public Decoder {
 public:
  Utf16(const char* encoding, std::string name)
      : name_(std::move(name)), converter_(iconv_open("UTF-8", encoding)) {
    if (reinterpret_cast<std::intptr_t>(converter_) == -1)
      refuse("{} is UTF-16, which this system cannot convert; save it as UTF-8", name_);
  }
  Utf16(const Utf16&) = delete;
  Utf16& operator=(const Utf16&) = delete;
  ~Utf16() override { iconv_close(converter_); }

  std::size_t convert(std::string_view& in, std::span<char> out) override {
    char* from = const_cast<char*>(in.data());
    char* to = out.data();
    std::size_t left = in.size(), room = out.size();
    const bool is_broken =
        left > 0 && iconv(converter_, &from, &left, &to, &room) == SIZE_MAX && errno == EILSEQ;
    position_ += in.size() - left;
    in.remove_prefix(in.size() - left);
    if (is_broken) finish(in);
    return out.size() - room;
  }

  void finish(std::string_view rest) const override {
    if (!rest.empty()) refuse("{}: the UTF-16 is broken or cut off at byte {}", name_, position_);
  }

 private:
  std::string name_;
  iconv_t converter_;
  std::uint64_t position_ = 0;
};

/// Whether at least `share` of the pairs of bytes are ASCII, with the character at place `low`.
bool has_wide_ascii(std::string_view head, std::size_t low, double share) {
  head = head.substr(0, kDecoderHeadBytes);
  double found = 0;
  for (std::size_t i = 0; i + 1 < head.size(); i += 2) {
    const char c = head[i + low];
    found += head[i + 1 - low] == 0 && ((c >= ' ' && c <= '~') || (c >= '\t' && c <= '\r')) ? 2 : 0;
  }
  return found > 0 && found >= share * static_cast<double>(head.size());
}

}  // namespace

std::unique_ptr<Decoder> gzip_decoder(const std::string& name) {
  return std::make_unique<Gzip>(name);
}

std::unique_ptr<Decoder> find_decoder(std::string_view head, const std::string& name) {
  if (head.starts_with("\x1F\x8B\x08")) return gzip_decoder(name);
  // One file of raw floats in 30,000 starts with the bytes of a mark, so some text must follow it.
  if (head.starts_with("\xFF\xFE") && has_wide_ascii(head, 0, 0.05))
    return std::make_unique<Utf16>("UTF-16LE", name);
  if (head.starts_with("\xFE\xFF") && has_wide_ascii(head, 1, 0.05))
    return std::make_unique<Utf16>("UTF-16BE", name);
  return nullptr;
}

void refuse_unmarked_utf16(std::string_view head, const std::string& name) {
  if (has_wide_ascii(head, 0, 0.9) || has_wide_ascii(head, 1, 0.9))
    refuse("{} looks like UTF-16 without a byte-order mark; save it as UTF-8", name);
}

}  // namespace stripmlem
