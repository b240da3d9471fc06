#include "io/events/event_files.hpp"

#include <cmath>
#include <map>

#include "common/errors/message.hpp"
#include "io/events/raw.hpp"
#include "io/events/reading.hpp"

namespace stripmlem {
namespace {

std::unique_ptr<Reading> open_events(const std::string& path, const ReadOptions& options,
                                     const Ranks& ranks) {
  return std::make_unique<Reading>(std::make_unique<Source>(path), has_cfg_beside(path), options,
                                   ranks.count() > 1);
}

/// Of two files of one size.
bool have_same_bytes(const Source& a, const Source& b) {
  constexpr std::size_t kBlock = std::size_t{1} << 20;
  for (std::uint64_t at = 0; at < a.size().value_or(0); at += kBlock) {
    if (a.part(at, kBlock) != b.part(at, kBlock)) return false;
  }
  return a.size().has_value();
}

/// What tells one file from another, without reading all of it.
std::string fingerprint(const Source& source) {
  const std::uint64_t size = source.size().value_or(0);
  std::string samples;
  for (Share part{0, 16}; part.index <= part.parts && size > 0; ++part.index)
    samples += source.part(part.begin(size - std::min<std::uint64_t>(size, 4096)), 4096);
  return fmt::format("{} bytes with the checksum {:016x}", size, std::hash<std::string>()(samples));
}

/// `earlier` holds the files so far, each by its fingerprint and by its name before gzip.
void check_is_new(const std::string& path, const std::string& fingerprint,
                  std::multimap<std::string, std::string>& earlier) {
  const auto stop = [&](const std::string& finding) {
    refuse("{}, so its events would count twice; leave it out, or give {}", finding,
           option::kNoCheck);
  };
  if (const auto twin = earlier.find(without_gz(path)); twin != earlier.end())
    stop(path + " is given twice" + (twin->second == path ? "" : ", once as " + twin->second));
  for (auto [twin, end] = earlier.equal_range(fingerprint); twin != end; ++twin) {
    if (have_same_bytes(Source(path), Source(twin->second)))
      stop(path + " holds the same bytes as " + twin->second);
  }
  earlier.insert({{without_gz(path), path}, {fingerprint, path}});
}

}  // namespace

EventFiles::EventFiles(std::vector<std::string> paths, ReadOptions options, const Ranks& ranks)
    : paths_(std::move(paths)),
      options_(std::move(options)),
      ranks_(ranks),
      scanner_(options_.scanner.applied_to({})) {
  if (options_.threads == 0) options_.threads = ranks.threads();
  ranks.run_collectively([&] {
    if (ranks.count() > 1 && std::ranges::any_of(paths_, is_piped)) {
      throw InputError(
          "several ranks cannot share standard input or a pipe; save the events to a file");
    }
    check_raw_layout(options_.raw);
    ranks.require_same("numbers of event files", std::to_string(paths_.size()));
    std::vector<std::string> ignored_keys;
    const bool is_named = !options_.scanner_file.empty();
    if (is_named) {
      scanner_source_ = options_.scanner_file;
      scanner_ = options_.scanner.applied_to(read_cfg(scanner_source_, ignored_keys));
    }
    std::multimap<std::string, std::string> earlier;
    for (const std::string& path : paths_) {
      // Each is opened for a moment, so that a missing one is reported before any long work.
      if (!is_piped(path)) {
        const Source source(path);
        const std::string content =
            paths_.size() > 1 || ranks.count() > 1 ? fingerprint(source) : "";
        ranks.require_same("contents of " + path,
                           content + (has_cfg_beside(path) ? " and a .cfg" : ""));
        if (options_.check) check_is_new(path, content, earlier);
      }
      const std::optional<Scanner> cfg =
          is_named ? std::nullopt : read_cfg_beside(path, ignored_keys);
      if (!cfg) continue;
      const Scanner found = options_.scanner.applied_to(*cfg);
      ranks.require_same("scanners in " + cfg_path(path), describe(found));
      if (!scanner_source_.empty() && found != scanner_)
        refuse("{} and {} describe different scanners: {}, against {}", scanner_source_,
               cfg_path(path), describe(scanner_), describe(found));
      scanner_ = found;
      scanner_source_ = cfg_path(path);
    }
    for (const std::string& warning : ignored_keys) note(warning);
    radius_is_given_ = options_.scanner.radius || !scanner_source_.empty();
    const bool length_is_given = options_.scanner.length || !scanner_source_.empty();
    if (!paths_.empty()) first_ = open_events(paths_.front(), options_, ranks);
    if (first_ && first_->strips()) {
      if (!radius_is_given_) {
        scanner_.radius = first_->strips()->radius;
        scanner_source_ = input_name(paths_.front());
      }
      check_strips(input_name(paths_.front()), *first_->strips());
    }
    scanner_.is_assumed = !length_is_given || !(radius_is_given_ || strips_);
    ranks.require_same("scanners", describe(scanner_));
    try {
      check_sizes(scanner_);
    } catch (const InputError& error) {
      throw scanner_source_.empty()
          ? error
          : InputError(message("with {}: {}", scanner_source_, error.message()));
    }
  });
}

EventFiles::~EventFiles() = default;

std::string EventFiles::strips() const { return strips_ ? strips_->describe() : ""; }

void EventFiles::note(const std::string& warning) {
  if (std::ranges::count(warnings_, warning) == 0) warnings_.push_back(warning);
}

void EventFiles::check_strips(const std::string& name, Strips& found) {
  if (!strips_) strips_ = std::make_shared<const Strips>(found);
  const Geometry first = strips_->from_upper();
  // The upper strip is the one on the side of the first file's, whatever their numbers. Where the
  // strips stand side by side, chance would decide.
  if (const Geometry own = found.from_upper(); own.dx() * first.dx() + own.dy() * first.dy() < 0)
    std::swap(found.upper, found.lower);
  if (!found.from_upper().agrees_with(first)) {
    const std::string text = fmt::format(
        "the strips of {} stand {}, and those of the first list of hits {}, so their events do not "
        "belong in one image",
        name, found.from_upper().describe(), first.describe());
    if (!radius_is_given_) refuse("{}; read it alone", text);
    note(text);
  }
  if (radius_is_given_ && std::abs(found.radius - scanner_.radius) > 0.01 * scanner_.radius) {
    note(
        fmt::format("the strips of {} are {:g} mm apart, which is a radius of {:g} mm, and the "
                    "scanner's is {:g} mm",
                    name, 2 * found.radius, found.radius, scanner_.radius));
  }
}

void EventFiles::read(std::size_t file, Chunking chunking, const Taker& take) {
  const std::string& path = paths_.at(file);
  const std::unique_ptr<Reading> reading =
      file == 0 && first_ ? std::move(first_) : open_events(path, options_, ranks_);
  if (std::optional<Strips>& found = reading->strips()) check_strips(input_name(path), *found);
  reading->read(ranks_.share(), chunking, take);
}

}  // namespace stripmlem
