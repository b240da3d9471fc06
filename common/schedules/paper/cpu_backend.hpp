#pragma once

#include "common/platform/isa.hpp"
#include "common/schedules/arithmetic/exchange.hpp"

namespace stripmlem {

/// What `omp` and `omp-warp` have in common: OpenMP threads take the events in their own order, and
/// each thread has its own image of totals.
class EventLoopBackend : public Backend {
 public:
  Update iterate(const Image& rho) override { return *iterate_share(rho, {}); }
  std::optional<Update> iterate_share(const Image& rho, Share share) override;

 protected:
  /// Some consecutive events, for one thread.
  struct Work {
    std::span<const PackedEvent> events;
    const float* rho;
    int thread;
    U64* totals;
    bool shared;  ///< Whether other threads add to the same totals.
  };

  EventLoopBackend(const Scanner& scanner, EventSpan events, const Settings& settings);

  /// Adds the events to the totals.
  virtual void project(const Work& work) = 0;
  /// The most rows that an ellipse can have, and the most columns in one of them.
  Box largest_ellipse() const;

  int team_;  ///< The threads that last ran.
  Isa isa_;
  HostMetrics metrics_;

 private:
  int threads_;
  Buffer<PackedEvent> events_;
  Exchange exchange_;
};

}  // namespace stripmlem
