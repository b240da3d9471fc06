#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "common/scanner.hpp"
#include "io/output_file.hpp"

namespace stripmlem {

/// Writes events, block by block, in the format of the path's extension (docs/formats.md), and
/// their scanner to the .cfg beside them. Nothing changes on disk before commit().
class EventWriter {
 public:
  /// Throws InputError if a file cannot be written, or if the .cfg would change how another event
  /// file is read.
  EventWriter(const std::string& path, const Scanner& scanner, std::uint64_t count);

  /// A stream without an extension gets .npy, and has no .cfg beside it.
  static bool has_cfg(const std::string& path);

  /// `threads` 0 means default_threads().
  void append(EventSpan events, int threads = 0);
  /// After all `count` events.
  void commit();

 private:
  std::string extension_;
  std::uint64_t missing_;
  OutputFile file_;
  std::optional<OutputFile> cfg_;
};

}  // namespace stripmlem
