#include "io/events/event_writer.hpp"

#include <charconv>
#include <filesystem>

#include "common/errors/message.hpp"
#include "common/platform/machine.hpp"
#include "common/platform/workers.hpp"
#include "io/npy.hpp"
#include "io/scanner_file.hpp"
#include "io/source.hpp"

namespace stripmlem {
namespace {

namespace fs = std::filesystem;

std::string checked_extension(const std::string& path) {
  std::string extension = output_extension(path);
  for (const char* known : {".bin", ".dat", ".txt", ".csv", ".npy"}) {
    if (extension == known) return extension;
  }
  throw InputError(path +
                   ": the extension gives the format; choose from .npy, .csv, .txt, .bin, .dat");
}

/// Whether the .cfg beside `path` has to be written.
bool needs_cfg(const std::string& path, const Scanner& scanner) {
  if (!EventWriter::has_cfg(path)) return false;
  std::vector<std::string> warnings;
  const std::optional<Scanner> old = read_cfg_beside(path, warnings);
  if (old && format_cfg(*old) == format_cfg(scanner)) return false;
  for (const std::string extension : {".bin", ".dat", ".txt", ".csv", ".npy"}) {
    for (const char* packed : {"", ".gz"}) {
      const fs::path other = fs::path(path).replace_extension(extension + packed);
      std::error_code ignored;
      if (other != path && fs::exists(other, ignored))
        refuse("writing {} would change how {} is read; choose another name", cfg_path(path),
               other.string());
    }
  }
  return true;
}

/// Returns the part of `room` that it has filled.
std::string_view format_rows(EventSpan events, bool is_csv, std::string& room) {
  constexpr std::size_t kLongest = 16;  // Of a number with its separator.
  room.resize(3 * kLongest * events.size());
  char* end = room.data();
  for (const Event& e : events) {
    for (const float value : {e.z_u, e.z_d, e.dl}) {
      // Nine digits bring the same float back from metres.
      end = is_csv
                ? std::to_chars(end, end + kLongest, value).ptr
                : std::to_chars(end, end + kLongest, value / 1000.0, std::chars_format::general, 9)
                      .ptr;
      *end++ = is_csv ? ',' : ' ';
    }
    end[-1] = '\n';
  }
  return {room.data(), end};
}

/// The threads format a few parts at a time, while one of them writes the parts before.
void write_text(OutputFile& file, EventSpan events, bool is_csv, int threads) {
  constexpr std::size_t kPart = 4096;
  const std::size_t most = 8 * static_cast<std::size_t>(threads);
  std::vector<std::string> rooms(2 * most);
  std::vector<std::string_view> before;
  for (std::size_t turn = 0; !events.empty() || !before.empty(); turn ^= 1) {
    std::vector<std::string_view> parts(std::min(most, (events.size() + kPart - 1) / kPart));
    for_each_task(threads, static_cast<int>(parts.size()) + 1, [&](int /*worker*/, int task) {
      if (task == 0) {
        for (const std::string_view part : before) file.write(part);
        return;
      }
      const EventSpan rest = events.subspan((task - 1) * kPart);
      parts[task - 1] = format_rows(rest.first(std::min(kPart, rest.size())), is_csv,
                                    rooms[turn * most + task - 1]);
    });
    events = events.subspan(std::min(parts.size() * kPart, events.size()));
    before = std::move(parts);
  }
}

std::string_view bytes_of(EventSpan events) {
  return {reinterpret_cast<const char*>(events.data()), events.size_bytes()};
}

}  // namespace

bool EventWriter::has_cfg(const std::string& path) { return !extension_of(path).empty(); }

EventWriter::EventWriter(const std::string& path, const Scanner& scanner, std::uint64_t count)
    : extension_(checked_extension(path)), missing_(count), file_(path) {
  if (needs_cfg(path, scanner)) cfg_.emplace(cfg_path(path)).write(format_cfg(scanner));
  if (extension_ == ".npy") file_.write(npy_header(count, 3, sizeof(float)));
  if (extension_ == ".csv") file_.write("z_u,z_d,dl\n");
}

void EventWriter::append(EventSpan events, int threads) {
  missing_ -= events.size();
  if (extension_ == ".npy") return file_.write(bytes_of(events));
  if (extension_ == ".csv" || extension_ == ".txt")
    return write_text(file_, events, extension_ == ".csv",
                      threads > 0 ? threads : default_threads());
  Events metres(events.size());
  for (std::size_t i = 0; i < events.size(); ++i) {
    metres[i] = {events[i].z_u / 1000, events[i].z_d / 1000, events[i].dl / 1000};
  }
  file_.write(bytes_of(metres));
}

void EventWriter::commit() {
  if (missing_ != 0) throw std::logic_error("EventWriter got another number of events than told");
  file_.commit();
  if (cfg_) cfg_->commit();
}

}  // namespace stripmlem
