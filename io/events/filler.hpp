#pragma once

#include <optional>
#include <string>

#include "common/ranks.hpp"

namespace stripmlem {

/// Finds a run of events that are nothing but zeros, such as the unused part of a preallocated
/// file.
class Filler {
 public:
  /// A file's next events.
  void add(EventSpan events);
  /// About the longest run of any rank, if there is one. All ranks make this call.
  std::optional<std::string> warning(const std::string& name, const Ranks& ranks) const;

 private:
  void end_run();

  std::uint64_t run_ = 0;      ///< The zeros that the events so far end in.
  std::uint64_t longest_ = 0;  ///< Of the runs before that.
  bool has_data_ = false;
  /// Whether the event before the run is a repeat too, as in sorted, digitised data.
  bool is_sorted_ = false;
};

}  // namespace stripmlem
