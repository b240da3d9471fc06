#include "backends/cpu/event_loop.hpp"

#include <omp.h>

#include <algorithm>

#include "common/platform/flush_to_zero.hpp"
#include "common/platform/workers.hpp"

namespace stripmlem {

EventLoopBackend::EventLoopBackend(const Scanner& scanner, EventSpan events,
                                   const Settings& settings)
    : team_(settings.threads),
      isa_(choose_isa(settings.isa)),
      metrics_(scanner, events.size(), settings.bitwise ? Arithmetic::kBitwise : Arithmetic::kCpu),
      threads_(settings.threads),
      events_(pack_events(scanner, events, threads_)),
      images_(metrics_, threads_, threads_) {}

Box EventLoopBackend::largest_ellipse() const {
  const auto at_most = [](float half, int size) {
    return static_cast<int>(std::min(2.01f * half + 2, static_cast<float>(size)));
  };
  return {.rows = at_most(metrics_.half_height, metrics_.rows),
          .cols = at_most(metrics_.half_width, metrics_.cols)};
}

std::optional<Update> EventLoopBackend::iterate_share(const Image& rho, Share share) {
  const float* input = arrange(images_.encode(rho).data());
  const std::size_t count = events_.size();
#pragma omp parallel num_threads(team(threads_))
  {
    [[maybe_unused]] const FlushToZero flush;
    const int thread = omp_get_thread_num();
    if (thread == 0) team_ = omp_get_num_threads();
    Work work = {{}, input, thread, images_.totals_of(thread), images_.is_shared(threads_)};
#pragma omp for schedule(dynamic) nowait
    for (std::size_t first = share.index * kAtOnce; first < count; first += share.parts * kAtOnce) {
      work.events = {&events_[first], std::min(kAtOnce, count - first)};
      project(work);
    }
    work.events = {};
    finish(work);
  }
  return images_.decode();
}

}  // namespace stripmlem
