// The stage in front of every parser: it undoes gzip, and turns UTF-16 into UTF-8.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>

namespace stripmlem {

class Decoder {
 public:
  /// The most bytes that convert() may have to write at once.
  static constexpr std::size_t kCharacterBytes = 4;

  virtual ~Decoder() = default;

  /// Takes bytes off `in` until it runs out or `out` is full, and returns how many it wrote. Throws
  /// InputError for broken data.
  virtual std::size_t convert(std::string_view& in, std::span<char> out) = 0;
  /// Throws InputError unless the input may end with this `rest` left over.
  virtual void finish(std::string_view rest) const = 0;
};

/// find_decoder() needs this much of an input, if it has as much.
inline constexpr std::size_t kDecoderHeadBytes = 256;

/// The decoder that an input's first bytes ask for, or null. `name` is for messages.
std::unique_ptr<Decoder> find_decoder(std::string_view head, const std::string& name);
std::unique_ptr<Decoder> gzip_decoder(const std::string& name);

/// Throws InputError for UTF-16 that lacks its byte-order mark, which could pass for raw floats.
void refuse_unmarked_utf16(std::string_view head, const std::string& name);

}  // namespace stripmlem
