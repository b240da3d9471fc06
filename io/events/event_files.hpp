// Event files, read piece by piece.
#pragma once

#include <cfloat>
#include <functional>
#include <memory>

#include "io/events/event_reader.hpp"

namespace stripmlem {

class Reading;
struct Strips;

/// Where events come from, for messages.
struct Origin {
  std::string name;
  Unit unit = Unit::kMillimetre;  ///< What they were read as.
  bool is_file = true;
  bool unit_is_stated = false;
};

/// Consecutive events in mm, which are not yet checked against a scanner.
struct EventPiece {
  EventSpan events;
  std::uint64_t first = 0;  ///< The origin's events before these, as far as they are known.
  Events* owner = nullptr;  ///< If it is set, it holds just these events, and may be taken.
  bool is_lent = false;     ///< Whether they outlast the call that passes them.
};

struct Chunking {
  /// About the most in a piece. By default a file is one piece.
  std::uint64_t events = UINT64_MAX;
  bool prompt = false;  ///< Whether a pipe's events are passed on as they come.
  /// An event of a text with a larger value is refused at its line, which only the reader knows.
  Event largest = {FLT_MAX, FLT_MAX, FLT_MAX};
  /// Whether the taker refuses events that are not finite, which saves the reader a pass over them.
  bool taker_checks = false;
};

class EventFiles {
 public:
  using Taker = std::function<void(const Origin&, EventPiece)>;

  /// Opens files of any format, "-" being standard input, and reads the .cfg beside them. If the
  /// first is a list of hits, it is read until its strips are known. `ranks` must outlive this, and
  /// all of them make this call.
  explicit EventFiles(std::vector<std::string> paths, ReadOptions options = {},
                      const Ranks& ranks = Ranks::alone());
  EventFiles(const EventFiles&) = delete;
  EventFiles& operator=(const EventFiles&) = delete;
  ~EventFiles();

  const Scanner& scanner() const { return scanner_; }
  /// The file that tells the scanner, or "" if none does.
  const std::string& scanner_source() const { return scanner_source_; }
  /// Which strips the lists of hits have, for people. It is empty without one.
  std::string strips() const;
  /// The same for a caller that reads several of these into one image: it hands the first one's to
  /// the next, whose lists of hits must then have that geometry.
  const std::shared_ptr<const Strips>& geometry() const { return strips_; }
  void require_geometry(std::shared_ptr<const Strips> strips) { strips_ = std::move(strips); }
  /// What a .cfg holds that was not used, and what the files read so far say against the scanner.
  const std::vector<std::string>& warnings() const { return warnings_; }
  std::size_t size() const { return paths_.size(); }
  bool is_stopped() const { return options_.stop && options_.stop(); }

  /// Passes this rank's share of a file to `take`, in at least one piece. Throws InputError, with
  /// file, line and cause, for anything broken or ambiguous.
  void read(std::size_t file, Chunking chunking, const Taker& take);

 private:
  void note(const std::string& warning);
  void check_strips(const std::string& name, Strips& found);

  std::vector<std::string> paths_;
  ReadOptions options_;
  const Ranks& ranks_;
  std::unique_ptr<Reading> first_;        ///< Until it is read.
  std::shared_ptr<const Strips> strips_;  ///< Of the first list of hits.
  std::string scanner_source_;
  bool radius_is_given_ = false;
  Scanner scanner_;
  std::vector<std::string> warnings_;
};

}  // namespace stripmlem
