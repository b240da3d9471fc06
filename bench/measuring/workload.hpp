#pragma once

#include <optional>

#include "backends/reference/reference.hpp"
#include "cli/progress.hpp"
#include "common/ranks.hpp"

namespace stripmlem {

/// The image that every timed iteration starts from. It is not uniform, so that a kernel that reads
/// the wrong pixel fails, and it is the same bits on every machine.
Image start_image(const Scanner& scanner);

/// The events of a benchmark, and the reference's result for them.
class Workload {
 public:
  Workload(const Scanner& scanner, int threads, const Ranks& ranks);

  /// Takes this rank's share of the next, larger list of events, and runs the reference on it. If
  /// the list starts with the last one, `extends` spares the reference that part.
  void load(Events events, bool extends, Progress& progress);
  /// In place of load(), for a number of events whose rows an earlier run has finished.
  void skip(std::uint64_t total) { total_ = total; }
  /// Frees the events, before the next ones are made.
  void release() { events_ = Events(); }

  const Scanner& scanner() const { return scanner_; }
  const Image& start() const { return start_; }
  EventSpan events() const { return events_; }
  /// These three cover all ranks.
  std::uint64_t total() const { return total_; }
  std::uint64_t pixels() const { return pixels_; }
  const Update& expected() const { return expected_; }
  /// Computed when first asked for.
  const reference::Bracket& bracket();

 private:
  Update joined(const Update& mine) const;

  Scanner scanner_;
  int threads_;
  const Ranks& ranks_;
  Image start_;
  Events events_;
  std::size_t done_ = 0;  ///< This rank's events that `mine_` covers.
  reference::Iteration mine_;
  std::uint64_t total_ = 0;
  std::uint64_t pixels_ = 0;
  Update expected_;
  std::optional<reference::Bracket> bracket_;
};

}  // namespace stripmlem
