#include "backends/cpu/tuned_backend.hpp"

#include <algorithm>
#include <atomic>
#include <set>
#include <thread>
#include <utility>

#include "common/platform/flush_to_zero.hpp"
#include "common/platform/workers.hpp"

namespace stripmlem {

LaneBackend::LaneBackend(const Scanner& scanner, EventSpan events, const Settings& settings,
                         LaneKernel kernel, Placement placement)
    : kernel_(std::move(kernel)),
      placement_(std::move(placement)),
      metrics_(scanner, events.size(), settings.bitwise ? Arithmetic::kBitwise : Arithmetic::kCpu),
      plan_(scanner, metrics_, events, kernel_.lanes, settings),
      images_(metrics_, placement_.threads, placement_.threads),
      scratch_(placement_.threads),
      scratch_is_clear_(placement_.threads, 0) {
  for (Buffer<float>& scratch : scratch_) scratch.resize(plan_.scratch_floats());
}

std::optional<Update> LaneBackend::iterate_share(const Image& rho, Share share) {
  const float* input = images_.encode(rho).data();
  std::atomic<std::size_t> next = share.index;
  const auto take_batch = [&] { return next.fetch_add(share.parts); };
  const auto workers = static_cast<int>(scratch_.size());
  std::vector<std::thread::id> threads(workers);
  run_workers(workers, [&](int worker) {
    threads[worker] = std::this_thread::get_id();
    [[maybe_unused]] const FlushToZero flush;
    Buffer<float>& scratch = scratch_[worker];
    // Cleared by its own thread, which puts it on that thread's NUMA node.
    if (std::exchange(scratch_is_clear_[worker], 1) == 0) std::ranges::fill(scratch, 0.0f);
    U64* totals = images_.totals_of(worker);
    const bool shared = images_.is_shared(workers);
    for (std::size_t i = take_batch(); i < plan_.batches.size(); i = take_batch()) {
      kernel_.project({&metrics_, &plan_, plan_.batches[i], input, scratch.data(), totals, shared});
    }
  });
  placement_.threads = static_cast<int>(std::set(threads.begin(), threads.end()).size());
  return images_.decode();
}

void LaneBackend::run_workers(int workers, const std::function<void(int)>& work) {
#pragma omp parallel for num_threads(team(workers)) schedule(static, 1)
  for (int worker = 0; worker < workers; ++worker) work(worker);
}

}  // namespace stripmlem
