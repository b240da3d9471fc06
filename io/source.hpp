#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "io/decoder.hpp"

namespace stripmlem {

/// The bytes of an input. A file can be read at any place, and a stream only once and in order.
/// Nothing is mapped, so a file that shrinks gives an error and no signal.
class Source {
 public:
  /// "-" is standard input. Throws InputError if it cannot be read.
  explicit Source(const std::string& path);
  /// Bytes in memory, which outlive this. With a `step`, they are a stream that pauses after so
  /// many.
  Source(std::string_view bytes, std::string name, std::size_t step = 0);
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  ~Source();

  /// The source itself, or a stream of its content if it is gzipped or UTF-16. This may wait for
  /// the first bytes of a stream.
  static std::unique_ptr<Source> decoded(std::unique_ptr<Source> source,
                                         const std::function<bool()>& stop = {});

  /// For messages.
  const std::string& name() const { return name_; }
  /// Nothing for a stream.
  std::optional<std::uint64_t> size() const { return size_; }

  /// Fills `to` from a file. Several threads may call this at once.
  void read_at(std::uint64_t offset, std::span<char> to) const;
  /// Up to `count` bytes of a file.
  std::string part(std::uint64_t offset, std::size_t count) const;

  enum class State { kOpen, kEnded, kStopped };
  /// Fills `to` from a stream, and returns how far. If `prompt`, it returns a moment after the
  /// first byte. It asks `stop`, if there is one, ten times a second and at the end.
  std::size_t read_some(std::span<char> to, bool prompt, const std::function<bool()>& stop);
  State state() const { return peeked_.empty() ? state_ : State::kOpen; }

  /// Turns a stream into a nameless file, which holds what was `read` of it and the rest.
  void spool(std::string_view read, const std::function<bool()>& stop);

 private:
  Source(std::unique_ptr<Source> encoded, std::unique_ptr<Decoder> decoder);
  std::string peek(const std::function<bool()>& stop);
  std::size_t read_decoded(std::span<char> to, bool prompt, const std::function<bool()>& stop);
  std::size_t read_plain(std::span<char> to, bool prompt, const std::function<bool()>& stop);

  std::string name_;
  int descriptor_ = -1;
  std::uint64_t base_ = 0;  ///< Standard input may be a file of which some has been read.
  std::optional<std::uint64_t> size_;
  std::string_view memory_;
  std::size_t step_ = 0;
  State state_ = State::kOpen;
  std::string peeked_;  ///< Of a stream, and not yet passed on.

  std::unique_ptr<Source> encoded_;
  std::unique_ptr<Decoder> decoder_;
  std::string block_;         ///< The last block that was read from `encoded_`.
  std::string_view pending_;  ///< The part of `block_` that is not yet decoded.
};

/// How messages name an input.
inline std::string input_name(const std::string& path) {
  return path == "-" ? "standard input" : path;
}

/// Whether an input is standard input or a pipe, which can be opened only once.
bool is_piped(const std::string& path);

/// All bytes of a small input. Throws InputError if it is unreadable or empty.
std::string read_whole(const std::string& path);
/// The same after Source::decoded().
std::string read_content(const std::string& path);

/// The name that a gzipped file had before, or else the same.
std::string without_gz(const std::string& path);

/// A path's extension in lower case, with its dot.
std::string extension_of(const std::string& path);

/// The same for an output, where a stream without one counts as .npy.
std::string output_extension(const std::string& path);

}  // namespace stripmlem
