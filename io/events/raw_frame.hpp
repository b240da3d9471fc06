// What programs put around raw events: Fortran's record markers, or the number of events.
#pragma once

#include "io/events/records.hpp"

namespace stripmlem {

struct Frame {
  /// The bytes before and after all records, each of which has its own markers if it has any.
  std::size_t start = 0, trailer = 0;
  bool big_endian = false;
  bool is_fortran = false;
  std::size_t marker_bytes = 0;  ///< Before and after each event.
  std::size_t event_bytes = 0;   ///< If the frame tells.
  std::optional<std::uint64_t> count;
};

/// The frame whose numbers agree with the bytes. Without a size, only markers around each event
/// can.
std::optional<Frame> find_frame(const Preview& file);

}  // namespace stripmlem
