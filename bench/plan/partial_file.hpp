#pragma once

#include <memory>
#include <string>
#include <vector>

namespace stripmlem {

/// The copy NAME.partial.EXTENSION, or NAME.partial-N.EXTENSION, that an output has until its run
/// ends. It belongs to one run, which holds a lock on it; the system frees that however the run
/// ends.
class PartialFile {
 public:
  /// The partial files of `output` that no run holds, the newest first. The caller now holds them.
  static std::vector<PartialFile> abandoned(const std::string& output);

  /// Empty before the first write().
  const std::string& name() const { return name_; }
  /// Replaces the content. The first time, it takes a name beside `output` that no file has.
  void write(const std::string& output, const std::string& content);
  void remove();

 private:
  void hold(int descriptor);

  std::string name_;
  std::shared_ptr<void> lock_;
};

}  // namespace stripmlem
