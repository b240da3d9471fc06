#include "bench/plan/partial_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>

#include "io/output_file.hpp"

namespace stripmlem {

void PartialFile::hold(int descriptor) {
  lock_ = std::shared_ptr<void>(nullptr, [descriptor](void*) { close(descriptor); });
}

std::vector<PartialFile> PartialFile::abandoned(const std::string& output) {
  constexpr int kMostFiles = 1000;
  std::vector<PartialFile> files;
  for (int n = 1; n < kMostFiles; ++n) {
    PartialFile file;
    file.name_ = marked_name(output, n == 1 ? "partial" : fmt::format("partial-{}", n));
    const int descriptor = open(file.name_.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0) continue;
    file.hold(descriptor);
    if (flock(descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) continue;
    // A live run may have put a newer file in the place of the one that was opened.
    struct stat opened {};
    struct stat named {};
    if (fstat(descriptor, &opened) == 0 && stat(file.name_.c_str(), &named) == 0 &&
        opened.st_ino == named.st_ino && S_ISREG(opened.st_mode))
      files.push_back(std::move(file));
  }
  std::ranges::stable_sort(files, std::greater(), [](const PartialFile& file) {
    std::error_code ignored;
    return std::filesystem::last_write_time(file.name_, ignored);
  });
  return files;
}

void PartialFile::write(const std::string& output, const std::string& content) {
  for (bool is_written = false; !is_written;) {
    PartialFile next;
    next.name_ = name_.empty() ? unused_name(output, "partial") : name_;
    OutputFile file(next.name_);
    file.write(content);
    next.hold(file.lock());
    if (!name_.empty()) file.commit();
    is_written = !name_.empty() || file.commit_as_new();
    if (is_written) *this = std::move(next);
  }
}

void PartialFile::remove() {
  if (!name_.empty()) unlink(name_.c_str());
  *this = {};
}

}  // namespace stripmlem
