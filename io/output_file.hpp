#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace stripmlem {

/// A file that appears whole or not at all: it is written under a temporary name and renamed by
/// commit(). Links are followed, and a replaced file keeps its permissions, owner and other names.
/// A stream is written directly.
class OutputFile {
 public:
  /// Throws InputError if `path` cannot be written.
  explicit OutputFile(std::string path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view bytes);
  void commit();
  /// The same, unless a file of that name has appeared. Then it returns false.
  bool commit_as_new();
  /// Locks the new file, before commit(), for as long as the returned descriptor stays open.
  int lock();

 private:
  void copy_in_place();
  [[noreturn]] void fail() const;

  std::string path_;
  std::string target_;     ///< `path_` with its links followed.
  std::string temporary_;  ///< Empty if there is none.
  int descriptor_ = -1;
  bool in_place_ = false;  ///< Whether commit() copies into the old file.
};

/// Whether an output is "-", an open descriptor such as /dev/stdout, a pipe or a device.
bool is_stream(const std::string& path);
bool is_standard_output(const std::string& path);

/// NAME.MARK.EXTENSION for NAME.EXTENSION, with a number after the mark if that file exists.
std::string unused_name(const std::string& path, const std::string& mark);
/// NAME.MARK.EXTENSION, whether or not it exists.
std::string marked_name(const std::string& path, const std::string& mark);
/// The first of STARTENDING, START-2ENDING and so on that no file has.
std::string first_unused(const std::string& start, const std::string& extension);

void write_file(const std::string& path, std::string_view bytes);

/// For use before long work. Throws InputError if an output cannot be written, or is the same file
/// as an input or as another output.
void check_outputs(const std::vector<std::string>& outputs, const std::vector<std::string>& inputs);

/// From now on, Ctrl-C and the like remove temporary files before they end the process.
void remove_temporaries_on_signal();

}  // namespace stripmlem
