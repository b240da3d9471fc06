#pragma once

#include <array>
#include <optional>

#include "backends/reference/reference.hpp"
#include "cli/progress.hpp"
#include "common/ranks.hpp"

namespace stripmlem {

/// The timed iterations start from these in turn, so that nothing computed from one serves the
/// next. They are not uniform, so that a kernel that reads the wrong pixel fails, and they are the
/// same bits on every machine.
std::array<Image, 2> start_images(const Scanner& scanner);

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
  const Image& start(int image) const { return starts_.at(image); }
  EventSpan events() const { return events_; }
  /// These three cover all ranks.
  std::uint64_t total() const { return total_; }
  std::uint64_t pixels() const { return pixels_; }
  const Update& expected(int image) const { return expected_.at(image); }
  /// Computed when first asked for.
  const reference::Bracket& bracket(int image);

 private:
  Update joined(const Update& mine) const;

  Scanner scanner_;
  int threads_;
  const Ranks& ranks_;
  std::array<Image, 2> starts_;
  Events events_;
  std::size_t done_ = 0;                    ///< This rank's events that `mine_` covers.
  std::vector<reference::Iteration> mine_;  ///< By start image, as the last two members are.
  std::uint64_t total_ = 0;
  std::uint64_t pixels_ = 0;
  std::array<Update, 2> expected_;
  std::array<std::optional<reference::Bracket>, 2> brackets_;
};

}  // namespace stripmlem
