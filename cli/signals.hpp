#pragma once

#include <functional>
#include <mutex>
#include <thread>

namespace stripmlem {

/// While this lives, a signal that would end the process, be it Ctrl-C, a scheduler's or a driver's
/// crash, first has `save` called on another thread. So does a call of exit(), which then gives
/// status 1. There may be one at a time.
class ShutdownHandler {
 public:
  explicit ShutdownHandler(std::function<void()> save);
  ShutdownHandler(const ShutdownHandler&) = delete;
  ShutdownHandler& operator=(const ShutdownHandler&) = delete;
  ~ShutdownHandler();

  static constexpr int kExit = -1;
  /// For `save`: the signal, or kExit.
  static int cause();
  static bool is_crash(int signal);

  /// Hold this to change what `save` reads. Once `save` has begun, it never returns.
  [[nodiscard]] std::unique_lock<std::mutex> lock() { return std::unique_lock(mutex_); }

 private:
  std::mutex mutex_;
  std::thread watcher_;
};

/// While this lives, the first signal that asks the process to end is only noted, so that it can
/// finish its work. A second one has its usual effect. It does not live beside ShutdownHandler.
class DeferredSignal {
 public:
  DeferredSignal();
  DeferredSignal(const DeferredSignal&) = delete;
  DeferredSignal& operator=(const DeferredSignal&) = delete;
  ~DeferredSignal();

  /// That signal, or 0. It stays known afterwards.
  static int signal();
};

}  // namespace stripmlem
