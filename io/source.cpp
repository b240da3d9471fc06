#include "io/source.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <memory>

#include "common/errors/message.hpp"
#include "common/platform/machine.hpp"
#include "common/platform/stopwatch.hpp"
#include "io/output_file.hpp"

namespace stripmlem {
namespace {

constexpr int kPatienceMilliseconds = 100;
constexpr std::size_t kBlockBytes = std::size_t{1} << 20;

[[noreturn]] void cannot_read(const std::string& name, const std::string& cause) {
  refuse("cannot read {}: {}", name, cause);
}

bool has_data(int descriptor, int milliseconds) {
  pollfd wanted{descriptor, POLLIN, 0};
  return poll(&wanted, 1, milliseconds) > 0;
}

std::string read_all(Source& source) {
  std::string all;
  for (std::size_t more = source.size().value_or(kBlockBytes); more > 0;) {
    if (all.size() + more > kBlockBytes && all.size() + more > available_memory() / 4)
      cannot_read(source.name(), "it would fill over a quarter of the memory");
    all.resize(all.size() + more);
    const std::span room = std::span(all).last(more);
    if (source.size()) {
      source.read_at(0, room);
      break;
    }
    all.resize(all.size() - more + source.read_some(room, false, {}));
    if (source.state() != Source::State::kOpen) break;
  }
  if (all.empty()) throw InputError(source.name() + " is empty");
  return all;
}

}  // namespace

// Opening a named pipe would wait for its writer, where nothing can stop it.
Source::Source(const std::string& path)
    : name_(input_name(path)),
      descriptor_(path == "-" ? dup(STDIN_FILENO)
                              : open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)) {
  struct stat status {};
  const char* error = descriptor_ < 0 || fstat(descriptor_, &status) != 0 ? std::strerror(errno)
                      : S_ISDIR(status.st_mode)                           ? std::strerror(EISDIR)
                      : isatty(descriptor_) != 0 ? "it is a terminal; name a file, or pipe one"
                      : S_ISCHR(status.st_mode) && path != "-" ? "it is a device, not a file"
                                                               : nullptr;
  if (error != nullptr) {
    if (descriptor_ >= 0) close(descriptor_);
    cannot_read(name_, error);
  }
  if (!S_ISREG(status.st_mode) || status.st_size == 0) return;  // A file of /proc tells no size.
  base_ = std::clamp<off_t>(lseek(descriptor_, 0, SEEK_CUR), 0, status.st_size);
  size_ = status.st_size - base_;
}

Source::Source(std::string_view bytes, std::string name, std::size_t step)
    : name_(std::move(name)), memory_(bytes), step_(step) {
  if (step == 0) size_ = bytes.size();
}

Source::Source(std::unique_ptr<Source> encoded, std::unique_ptr<Decoder> decoder)
    : name_(encoded->name()), encoded_(std::move(encoded)), decoder_(std::move(decoder)) {}

std::unique_ptr<Source> Source::decoded(std::unique_ptr<Source> source,
                                        const std::function<bool()>& stop) {
  // Text may be UTF-16 within gzip.
  for (int stage = 0; stage < 2; ++stage) {
    std::unique_ptr<Decoder> decoder = find_decoder(source->peek(stop), source->name());
    if (!decoder) break;
    source = std::unique_ptr<Source>(new Source(std::move(source), std::move(decoder)));
  }
  return source;
}

std::string Source::peek(const std::function<bool()>& stop) {
  if (size_) return part(0, kDecoderHeadBytes);
  std::string head;
  while (head.size() < kDecoderHeadBytes && state() == State::kOpen) {
    std::string more(kDecoderHeadBytes, '\0');
    head.append(more, 0, read_some(more, true, stop));
  }
  return peeked_ = head;
}

Source::~Source() {
  if (descriptor_ >= 0) close(descriptor_);
}

void Source::read_at(std::uint64_t offset, std::span<char> to) const {
  if (descriptor_ < 0) return void(memory_.copy(to.data(), to.size(), offset));
  for (std::size_t done = 0; done < to.size();) {
    const ssize_t count =
        pread(descriptor_, &to[done], to.size() - done, static_cast<off_t>(base_ + offset + done));
    if (count == 0) cannot_read(name_, "it was truncated while it was read");
    if (count < 0 && errno != EINTR) cannot_read(name_, std::strerror(errno));
    done += std::max<ssize_t>(count, 0);
  }
}

std::string Source::part(std::uint64_t offset, std::size_t count) const {
  std::string bytes(std::min<std::uint64_t>(count, size_.value() - offset), '\0');
  read_at(offset, bytes);
  return bytes;
}

std::size_t Source::read_some(std::span<char> to, bool prompt, const std::function<bool()>& stop) {
  const std::size_t done = peeked_.copy(to.data(), to.size());
  peeked_.erase(0, done);
  to = to.subspan(done);
  return done + (decoder_ ? read_decoded(to, prompt, stop) : read_plain(to, prompt, stop));
}

std::size_t Source::read_decoded(std::span<char> to, bool prompt,
                                 const std::function<bool()>& stop) {
  std::size_t done = 0;
  while (state_ == State::kOpen) {
    done += decoder_->convert(pending_, to.subspan(done));
    if (to.size() - done < Decoder::kCharacterBytes) break;
    state_ = encoded_->state();
    if (state_ == State::kEnded) decoder_->finish(pending_);
    if (state_ != State::kOpen || (prompt && done > 0)) break;
    const std::size_t left = pending_.size();
    block_ = std::string(pending_) + std::string(kBlockBytes / 4, '\0');
    pending_ = {block_.data(),
                left + encoded_->read_some(std::span(block_).subspan(left), prompt, stop)};
  }
  return done;
}

std::size_t Source::read_plain(std::span<char> to, bool prompt, const std::function<bool()>& stop) {
  std::size_t done = 0;
  if (descriptor_ < 0) {
    done = memory_.copy(to.data(), prompt && step_ > 0 ? std::min(to.size(), step_) : to.size());
    memory_.remove_prefix(done);
    if (done == 0 && memory_.empty()) state_ = State::kEnded;
    return done;
  }
  // What the pipe holds when it is stopped is still read.
  for (Stopwatch watch; done < to.size() && state_ != State::kEnded;) {
    if (has_data(descriptor_, state_ == State::kOpen ? kPatienceMilliseconds / 5 : 0)) {
      const ssize_t count = read(descriptor_, &to[done], to.size() - done);
      if (count < 0 && errno != EINTR && errno != EAGAIN) cannot_read(name_, std::strerror(errno));
      // Ctrl-C ends the writer too, and perhaps first.
      if (count == 0) {
        state_ = state_ == State::kStopped || (stop && stop()) ? State::kStopped : State::kEnded;
        break;
      }
      done += std::max<ssize_t>(count, 0);
    } else if (state_ == State::kStopped) {
      break;
    }
    if (1e3 * watch.seconds() < kPatienceMilliseconds || state_ == State::kStopped) continue;
    if (stop && stop()) {
      state_ = State::kStopped;
    } else if (prompt && done > 0) {
      break;
    }
    watch = {};
  }
  return done;
}

void Source::spool(std::string_view read, const std::function<bool()>& stop) {
  std::error_code ignored;
  std::string path = std::filesystem::temp_directory_path(ignored) / "stripmlem-XXXXXX";
  const auto fail = [&] {
    cannot_read(name_, fmt::format("its layout needs a temporary copy, which failed: {}",
                                   std::strerror(errno)));
  };
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(fdopen(mkstemp(path.data()), "w+b"),
                                                             std::fclose);
  if (!file) fail();
  unlink(path.c_str());
  std::string block(kBlockBytes, '\0');
  std::uint64_t size = 0;
  for (;; read = {block.data(), read_some(block, false, stop)}) {
    if (std::fwrite(read.data(), 1, read.size(), file.get()) != read.size()) fail();
    size += read.size();
    if (state() != State::kOpen) break;
  }
  if (descriptor_ >= 0) close(descriptor_);
  descriptor_ = dup(fileno(file.get()));
  if (descriptor_ < 0 || std::fflush(file.get()) != 0) fail();
  size_ = size;
}

bool is_piped(const std::string& path) {
  std::error_code ignored;
  return path == "-" || std::filesystem::is_fifo(path, ignored) ||
         std::filesystem::is_socket(path, ignored);
}

std::string read_whole(const std::string& path) {
  Source source(path);
  return read_all(source);
}

std::string read_content(const std::string& path) {
  return read_all(*Source::decoded(std::make_unique<Source>(path)));
}

std::string without_gz(const std::string& path) {
  return extension_of(path) == ".gz" ? path.substr(0, path.size() - 3) : path;
}

std::string extension_of(const std::string& path) {
  return lower_case(std::filesystem::path(path).extension().string());
}

std::string output_extension(const std::string& path) {
  return extension_of(path).empty() && is_stream(path) ? ".npy" : extension_of(path);
}

}  // namespace stripmlem
