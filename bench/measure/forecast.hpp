#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "bench/plan/selection.hpp"

namespace stripmlem {

/// Counts a run's rows, and estimates the time that the rest will take.
class Forecast {
 public:
  Forecast(std::span<const std::uint64_t> sizes, std::span<const Candidate> candidates,
           int repetitions);

  /// Simulating so many events and running the reference on them has taken that long.
  void prepared(std::uint64_t events, double seconds);
  /// A row has had the share `done` of its rounds. `iteration` is 0 seconds if it is not known.
  void advance(const Candidate& candidate, std::uint64_t events, double iteration, double done);
  /// Such as "row 3 of 12".
  std::string place() const;
  /// Such as ", about 2 min left"; empty before the first sample.
  std::string time_left() const;

 private:
  struct Planned {
    std::string candidate;
    double events;
    std::optional<double> done;  ///< Nothing before its set-up.
  };

  std::vector<Planned> rows_;
  int repetitions_;
  std::map<std::string, double> paces_;  ///< Seconds per event, by candidate.
  double prepared_events_ = 0, preparing_seconds_ = 0;
};

}  // namespace stripmlem
