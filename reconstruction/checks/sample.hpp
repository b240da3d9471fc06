#pragma once

#include "common/ranks.hpp"

namespace stripmlem {

/// One event at random from each block of a stream of any length. So it represents a sorted or a
/// periodic file too, and does not depend on the pieces.
class Sample {
 public:
  explicit Sample(const Ranks& ranks);

  /// The stream's next events.
  void add(EventSpan events);
  EventSpan own() const { return kept_; }
  /// Those of all ranks.
  Events gather() const;

 private:
  const Ranks* ranks_;
  std::size_t room_;
  Events kept_;
  int level_ = 0;  ///< A block has 2 to this power of events.
  std::uint64_t seen_ = 0;
};

/// A part of a sample that is enough for the checks that take long.
Events thinned(EventSpan sample);

}  // namespace stripmlem
