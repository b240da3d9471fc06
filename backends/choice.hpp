// Choosing the back end that will finish a reconstruction first.
#pragma once

#include "common/platform/stopwatch.hpp"
#include "common/ranks.hpp"

namespace stripmlem {

struct Choice {
  const BackendInfo* info = nullptr;
  int device = 0;
};

/// The fast schedules of a device.
struct Contender {
  const BackendInfo* tuned;
  const BackendInfo* cells;
  int device = 0;
  const BackendInfo* scanline = nullptr;  ///< On a GPU. Its set-up is only an upload.
};

struct Job {
  const Scanner& scanner;
  EventSpan events;
  const Settings& settings;
  int iterations;
  const Ranks& ranks;
  /// Seconds since some moment. Tests put a simulated clock here.
  std::function<double()> now = [watch = Stopwatch()] { return watch.seconds(); };
};

/// Times each contender's tuned and scanline schedules on a part of the events, and estimates from
/// that the set-up and all iterations of each of its schedules. One that fails is out; if all do,
/// the last is chosen.
Choice first_to_finish(const std::vector<Contender>& contenders, const Job& job);

/// Among the CPU and a GPU that `device` matches, as in matching_devices(). Without such a GPU,
/// nothing is timed.
Choice choose_backend(const std::string& device, const Job& job);

}  // namespace stripmlem
