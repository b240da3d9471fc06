#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace stripmlem {

/// A file that appears whole or not at all: it is written under a temporary name and renamed by
/// commit(). A device or a pipe is written directly.
class OutputFile {
 public:
  /// Throws InputError if `path` cannot be written.
  explicit OutputFile(std::string path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view bytes);
  void commit();

 private:
  [[noreturn]] void fail() const;

  std::string path_;
  std::string target_;     ///< `path_` with its links followed.
  std::string temporary_;  ///< Empty if there is none.
  int descriptor_ = -1;
};

void write_file(const std::string& path, std::string_view bytes);

/// For use before long work. Throws InputError if an output cannot be written, or is the same file
/// as an input or as another output.
void check_outputs(const std::vector<std::string>& outputs, const std::vector<std::string>& inputs);

/// From now on, Ctrl-C and the like remove temporary files before they end the process.
void remove_temporaries_on_signal();

}  // namespace stripmlem
