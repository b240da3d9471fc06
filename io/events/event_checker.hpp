#pragma once

#include <cmath>
#include <functional>

#include "io/events/calibration.hpp"
#include "io/events/event_files.hpp"

namespace stripmlem {

/// How to read for a EventChecker, which gets the events after Δl is multiplied by `dl_scale`.
inline Chunking for_checker(Chunking chunking, const Scanner& scanner, double dl_scale = 1) {
  const float length = largest_length(scanner);
  chunking.largest = {length, length,
                      static_cast<float>(std::min<double>(length / std::abs(dl_scale), FLT_MAX))};
  chunking.taker_checks = true;
  return chunking;
}

/// Checks the events of one origin as they pass.
class EventChecker {
 public:
  EventChecker(const Scanner& scanner, Origin origin);

  /// Throws InputError for the first event that check() would refuse. `first` is the number of the
  /// origin's events before these. `then` gets them a few at a time, while they are in the cache.
  void add(EventSpan events, std::uint64_t first, int threads,
           const std::function<void(int worker, EventSpan some)>& then = {},
           int most_workers = INT32_MAX);
  /// The same for the events as they would be after a calibration.
  void add_calibrated(EventSpan events, const Calibration& calibration, int threads);

  std::uint64_t events() const { return events_; }
  /// Metres and millimetres are so far apart that the events' size tells a mix-up. This throws
  /// InputError for one.
  void check_unit(const Ranks& ranks) const;

 private:
  Scanner scanner_;
  Origin origin_;
  double huge_;  ///< No hit on a strip comes near this.
  std::uint64_t events_ = 0;
  std::uint64_t far_ = 0;
  float largest_ = 0;
};

}  // namespace stripmlem
