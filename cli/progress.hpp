#pragma once

#include <chrono>
#include <string>

namespace stripmlem {

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

/// What the program is doing, on standard error. A terminal gets one line that is redrawn.
class Progress {
 public:
  explicit Progress(bool enabled);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() { clear(); }

  /// A new step. A log gets a line for it.
  void step(const std::string& text);
  /// News within a step. A log gets it only after some seconds of silence.
  void update(const std::string& text);
  /// Makes room for other output.
  void clear();

 private:
  bool enabled_;
  bool terminal_;
  bool drawn_ = false;
  Stopwatch silence_;
};

}  // namespace stripmlem
