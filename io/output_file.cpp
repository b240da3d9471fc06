#include "io/output_file.hpp"
#include "common/platform/system.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <random>
#include <utility>

#include "common/errors/message.hpp"
#include "common/platform/process.hpp"

namespace stripmlem {
namespace {

namespace fs = std::filesystem;

/// The temporary files that exist now, for the signal handler.
std::array<std::atomic<const char*>, 8> temporaries;

void replace_entry(const char* from, const char* to) {
  for (auto& entry : temporaries) {
    const char* expected = from;
    if (entry.compare_exchange_strong(expected, to)) return;
  }
}

std::atomic<int> copies_in_place = 0;
std::atomic<int> put_off_signal = 0;

/// While one lives, remove_and_die() waits.
struct Uninterrupted {
  Uninterrupted() { ++copies_in_place; }
  Uninterrupted(const Uninterrupted&) = delete;
  Uninterrupted& operator=(const Uninterrupted&) = delete;
  ~Uninterrupted() {
    if (--copies_in_place == 0 && put_off_signal != 0) std::raise(put_off_signal);
  }
};

void remove_and_die(int signal) {
  put_off_signal = signal;
  if (copies_in_place > 0) return;
  for (auto& entry : temporaries) {
    if (const char* path = entry) unlink(path);
  }
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

fs::path own_descriptors() {
  std::error_code ignored;
  return fs::weakly_canonical(os::descriptor_folder(), ignored);
}

/// Follows links, also to a file that does not exist yet. It stops at a descriptor's entry in
/// /proc, whose link leads to a file that has to be written through that descriptor.
fs::path resolve(const std::string& name) {
  constexpr int kMaxLinks = 40;
  std::error_code error;
  fs::path path = fs::absolute(name, error);
  for (int links = 0; links < kMaxLinks; ++links) {
    const fs::path folder = fs::weakly_canonical(path.parent_path(), error);
    if (!error) path = folder / path.filename();
    if (folder == own_descriptors() || !fs::is_symlink(path, error)) break;
    path = folder / fs::read_symlink(path, error);
  }
  return path;
}

bool same_file(const struct stat& a, const struct stat& b) {
  return a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

bool same_file(const std::string& a, const std::string& b) {
  std::error_code ignored;
  return fs::equivalent(a, b, ignored) || resolve(a) == resolve(b);
}

/// The open descriptor that a path means, or -1. A file that standard output or error goes to
/// counts too: replacing it would lose what they hold.
int descriptor_of(const std::string& path) {
  if (path == "-") return STDOUT_FILENO;
  const fs::path target = resolve(path);
  if (const std::string name = target.filename(); target.parent_path() == own_descriptors()) {
    const bool number =
        !name.empty() && name.size() < 8 && name.find_first_not_of("0123456789") == name.npos;
    return number ? std::stoi(name) : -1;
  }
  struct stat file {};
  if (stat(path.c_str(), &file) != 0 || !S_ISREG(file.st_mode)) return -1;
  for (const int descriptor : {STDOUT_FILENO, STDERR_FILENO}) {
    if (struct stat open{}; fstat(descriptor, &open) == 0 && same_file(file, open))
      return descriptor;
  }
  return -1;
}

int create_temporary(const fs::path& folder, std::string& name, mode_t mode) {
  name = folder / fmt::format(".stripmlem-{:08x}.part", std::random_device()());
  return open(name.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode);
}

}  // namespace

bool is_stream(const std::string& path) {
  std::error_code ignored;
  return descriptor_of(path) >= 0 || fs::is_other(path, ignored);
}

bool is_standard_output(const std::string& path) { return descriptor_of(path) == STDOUT_FILENO; }

OutputFile::OutputFile(std::string path) : path_(std::move(path)), target_(resolve(path_)) {
  if (path_.empty()) throw InputError("an output file's name is empty");
  const int given = descriptor_of(path_);
  struct stat old {};
  const bool exists = stat(path_.c_str(), &old) == 0;
  if (given >= 0) {
    std::fflush(nullptr);  // What was printed comes first.
    errno = EBADF;
    if ((fcntl(given, F_GETFL) & O_ACCMODE) != O_RDONLY)
      descriptor_ = fcntl(given, F_DUPFD_CLOEXEC, 0);
  } else if (exists && !S_ISREG(old.st_mode)) {
    descriptor_ = open(path_.c_str(), O_WRONLY | O_CLOEXEC);
  } else if (exists ? access(path_.c_str(), W_OK) == 0 : errno == ENOENT) {
    descriptor_ =
        create_temporary(fs::path(target_).parent_path(), temporary_, exists ? 0600 : 0666);
    // A new file cannot stand in for one that has other names, an access list or another owner, or
    // that lies in a folder closed to us.
    in_place_ = exists && (descriptor_ < 0 || old.st_nlink > 1 || os::has_access_list(target_) ||
                           fchown(descriptor_, old.st_uid, old.st_gid) != 0);
    std::error_code ignored;
    if (in_place_ && descriptor_ < 0)
      descriptor_ = create_temporary(fs::temp_directory_path(ignored), temporary_, 0600);
  }
  if (descriptor_ < 0) refuse("cannot write {}: {}", path_, std::strerror(errno));
  if (temporary_.empty()) return;
  replace_entry(nullptr, temporary_.c_str());
  if (exists && !in_place_) fchmod(descriptor_, old.st_mode & 07777);
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) close(descriptor_);
  if (temporary_.empty()) return;
  unlink(temporary_.c_str());  // Finds nothing after commit().
  replace_entry(temporary_.c_str(), nullptr);
}

void OutputFile::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) fail();
    if (written > 0) bytes.remove_prefix(written);
  }
}

void OutputFile::commit() {
  if (in_place_) copy_in_place();
  if (!temporary_.empty() && fsync(descriptor_) != 0) fail();
  if (close(std::exchange(descriptor_, -1)) != 0) fail();
  if (!temporary_.empty() && !in_place_ && std::rename(temporary_.c_str(), target_.c_str()) != 0)
    fail();
}

bool OutputFile::commit_as_new() {
  if (fsync(descriptor_) != 0) fail();
  if (link(temporary_.c_str(), target_.c_str()) == 0) return true;
  if (std::error_code ignored; errno == EEXIST || fs::exists(target_, ignored)) return false;
  commit();  // This file system has no links.
  return true;
}

int OutputFile::lock() {
  flock(descriptor_, LOCK_EX | LOCK_NB);  // Some file systems have no locks.
  return fcntl(descriptor_, F_DUPFD_CLOEXEC, 0);
}

/// The space is reserved first, so that a full disk still leaves the old file whole.
void OutputFile::copy_in_place() {
  const off_t size = lseek(descriptor_, 0, SEEK_END);
  std::ifstream source(temporary_, std::ios::binary);
  if (!source || close(std::exchange(descriptor_, -1)) != 0) fail();
  descriptor_ = open(target_.c_str(), O_WRONLY | O_CLOEXEC);
  if (descriptor_ < 0) fail();
  if (size > 0 && !os::reserve_space(descriptor_, size)) fail();
  const Uninterrupted whole;
  std::vector<char> block(std::size_t{1} << 20);
  while (source.read(block.data(), std::ssize(block)).gcount() > 0) {
    write({block.data(), static_cast<std::size_t>(source.gcount())});
  }
  if (source.bad() || ftruncate(descriptor_, size) != 0) fail();
}

void OutputFile::fail() const {
  throw std::runtime_error(fmt::format("cannot write {}: {}", path_, std::strerror(errno)));
}

void write_file(const std::string& path, std::string_view bytes) {
  OutputFile file(path);
  file.write(bytes);
  file.commit();
}

std::string marked_name(const std::string& path, const std::string& mark) {
  return fs::path(path).replace_extension(mark + fs::path(path).extension().string());
}

std::string unused_name(const std::string& path, const std::string& mark) {
  return first_unused(fs::path(path).replace_extension().string() + "." + mark,
                      fs::path(path).extension());
}

std::string first_unused(const std::string& start, const std::string& extension) {
  for (int number = 1;; ++number) {
    std::string name =
        number == 1 ? start + extension : fmt::format("{}-{}{}", start, number, extension);
    std::error_code ignored;
    if (!fs::exists(fs::symlink_status(name, ignored))) return name;
  }
}

void check_outputs(const std::vector<std::string>& outputs,
                   const std::vector<std::string>& inputs) {
  for (auto output = outputs.begin(); output != outputs.end(); ++output) {
    // Opening a pipe would wait for its reader, and closing it would end its data.
    if (!is_stream(*output) || descriptor_of(*output) >= 0) const OutputFile trial(*output);
    const std::string path = *output == "-" ? "/dev/stdout" : *output;
    std::error_code ignored;
    if (fs::is_other(path, ignored)) continue;
    for (const std::string& input : inputs) {
      if (same_file(path, input == "-" ? "/dev/stdin" : input))
        refuse("{} is an input; choose another name for the output", *output);
    }
    for (auto earlier = outputs.begin(); earlier != output && !is_stream(*output); ++earlier) {
      if (same_file(*output, *earlier)) throw InputError("two outputs would both go to " + *output);
    }
  }
}

void remove_temporaries_on_signal() {
  for (const int signal : kRequestsToEnd) {
    // One that is ignored, as under nohup, stays so.
    if (std::signal(signal, remove_and_die) == SIG_IGN) std::signal(signal, SIG_IGN);
  }
  std::signal(SIGXFSZ, SIG_IGN);  // A file size limit then fails the write, like a full disk.
}

}  // namespace stripmlem
