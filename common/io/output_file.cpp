#include "common/io/output_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <random>
#include <utility>

#include "common/error.hpp"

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

void remove_and_die(int signal) {
  for (auto& entry : temporaries) {
    if (const char* path = entry) unlink(path);
  }
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

fs::path resolve(const std::string& path) {
  std::error_code error;
  const fs::path resolved = fs::weakly_canonical(fs::absolute(path, error), error);
  return error ? fs::path(path) : resolved;
}

bool is_stream(const std::string& path) {
  std::error_code ignored;
  return fs::is_character_file(path, ignored) || fs::is_fifo(path, ignored);
}

bool same_file(const std::string& a, const std::string& b) {
  std::error_code ignored;
  return fs::equivalent(a, b, ignored) || resolve(a) == resolve(b);
}

}  // namespace

OutputFile::OutputFile(std::string path) : path_(std::move(path)), target_(resolve(path_)) {
  struct stat old {};
  const bool exists = stat(path_.c_str(), &old) == 0;
  if (path_.empty()) throw InputError("an output file's name is empty");
  if (exists && !S_ISREG(old.st_mode)) {
    descriptor_ = open(path_.c_str(), O_WRONLY | O_CLOEXEC);
  } else if (exists ? access(path_.c_str(), W_OK) == 0 : errno == ENOENT) {
    temporary_ = fs::path(target_).replace_filename(
        fmt::format(".stripmlem-{:08x}.part", std::random_device()()));
    descriptor_ = open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  }
  if (descriptor_ < 0) {
    throw InputError(fmt::format("cannot write {}: {}", path_, std::strerror(errno)));
  }
  if (temporary_.empty()) return;
  replace_entry(nullptr, temporary_.c_str());
  if (exists) fchmod(descriptor_, old.st_mode & 0777);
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
  if (!temporary_.empty() && fsync(descriptor_) != 0) fail();
  if (close(std::exchange(descriptor_, -1)) != 0) fail();
  if (!temporary_.empty() && std::rename(temporary_.c_str(), target_.c_str()) != 0) fail();
}

void OutputFile::fail() const {
  throw std::runtime_error(fmt::format("cannot write {}: {}", path_, std::strerror(errno)));
}

void write_file(const std::string& path, std::string_view bytes) {
  OutputFile file(path);
  file.write(bytes);
  file.commit();
}

void check_outputs(const std::vector<std::string>& outputs,
                   const std::vector<std::string>& inputs) {
  for (auto output = outputs.begin(); output != outputs.end(); ++output) {
    if (is_stream(*output)) continue;
    const OutputFile trial(*output);
    for (const std::string& input : inputs) {
      if (same_file(*output, input == "-" ? "/dev/stdin" : input)) {
        throw InputError(
            fmt::format("{} is an input; choose another name for the output", *output));
      }
    }
    for (auto earlier = outputs.begin(); earlier != output; ++earlier) {
      if (same_file(*output, *earlier)) throw InputError("two outputs would both go to " + *output);
    }
  }
}

void remove_temporaries_on_signal() {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    // One that is ignored, as under nohup, stays so.
    if (std::signal(signal, remove_and_die) == SIG_IGN) std::signal(signal, SIG_IGN);
  }
  std::signal(SIGXFSZ, SIG_IGN);  // A file size limit then fails the write, like a full disk.
}

}  // namespace stripmlem
