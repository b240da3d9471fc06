#pragma once

#include "common/kernel/image_buffers.hpp"
#include "common/platform/isa.hpp"

namespace stripmlem {

/// What the paper's schedules have in common on a CPU: OpenMP threads take the events in their own
/// order, and each thread has its own image of totals.
class EventLoopBackend : public Backend {
 public:
  Update iterate(const Image& rho) override { return *iterate_share(rho, {}); }
  std::optional<Update> iterate_share(const Image& rho, Share share) override;

 protected:
  static constexpr std::size_t kAtOnce = 256;  ///< Events that a thread takes.

  /// Some consecutive events, for one thread.
  struct Work {
    std::span<const PackedEvent> events;
    const float* rho;
    int thread;
    U64* totals;
    bool shared;  ///< Whether other threads add to the same totals.
  };

  EventLoopBackend(const Scanner& scanner, EventSpan events, const Settings& settings);

  /// Returns ρ′ as project() wants it, given it as ImageBuffers::encode() has it.
  virtual const float* arrange(const float* rho) { return rho; }
  /// Adds the events to the totals, or keeps their sums for finish().
  virtual void project(const Work& work) = 0;
  /// Each thread calls this after its last events. `work` has none.
  virtual void finish(const Work& /*work*/) {}
  /// The most rows that an ellipse can have, and the most columns in one of them.
  Box largest_ellipse() const;

  int team_;  ///< The threads that last ran.
  Isa isa_;
  HostMetrics metrics_;

 private:
  int threads_;
  Buffer<PackedEvent> events_;
  ImageBuffers images_;
};

/// The back end of omp.cpp.
std::unique_ptr<Backend> make_omp(const Scanner& scanner, EventSpan events,
                                  const Settings& settings);

}  // namespace stripmlem
