#pragma once

#include <string>
#include <string_view>

namespace stripmlem {

/// All bytes of a file, or of standard input for "-". A regular file is mapped, so a rank that
/// looks only at its share reads only that. Throws InputError if the file is unreadable or empty.
class InputFile {
 public:
  explicit InputFile(const std::string& path);
  InputFile(const InputFile&) = delete;
  InputFile& operator=(const InputFile&) = delete;
  ~InputFile();

  std::string_view bytes() const { return mapped_.empty() ? copied_ : mapped_; }
  /// For messages.
  const std::string& name() const { return name_; }

 private:
  std::string name_;
  std::string_view mapped_;
  std::string copied_;
};

/// A path's ending in lower case, with its dot.
std::string ending_of(const std::string& path);
/// The same for an output, where a stream without one counts as .npy.
std::string output_ending(const std::string& path);

}  // namespace stripmlem
