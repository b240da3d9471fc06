#include "bench/measure/profile.hpp"

#include <fmt/format.h>

#include "bench/measure/workload.hpp"
#include "common/errors/message.hpp"
#include "common/iteration.hpp"

#ifdef STRIPMLEM_NVTX
#include <nvtx3/nvToolsExt.h>
#endif

namespace stripmlem {
namespace {

constexpr double kLeastProfile = 2;  // The least seconds of iterations.
constexpr double kOverTheRest = 9;   // Their least ratio to the time before them.

/// A range that Nsight shows.
struct MarkedRange {
#ifdef STRIPMLEM_NVTX
  MarkedRange() { nvtxRangePushA("iteration"); }
  MarkedRange(const MarkedRange&) = delete;
  MarkedRange& operator=(const MarkedRange&) = delete;
  ~MarkedRange() { nvtxRangePop(); }
#endif
};

}  // namespace

void profile(const Candidate& candidate, const Scanner& scanner, EventSpan events, int repetitions,
             const Stopwatch& program, const Ranks& ranks) {
  const Image start = start_images(scanner).front();
  JointBackend backend(*candidate.info, scanner, events, candidate.settings, ranks);
  const double wanted = std::max(kLeastProfile, kOverTheRest * ranks.max(program.seconds()));
  const Stopwatch watch;
  int done = 0;
  for (; repetitions > 0 ? done < repetitions : ranks.max(watch.seconds()) < wanted; ++done) {
    [[maybe_unused]] const MarkedRange range{};
    backend.iterate(start);
  }
  if (!ranks.is_root()) return;
  fmt::print(
      "{} ({}) ran {} iterations in {:.1f} s on {}, for a profiler.\n"
      "There was no reference, probe or validation, so this is no result, and none was written.\n",
      candidate.info->name, backend.placement().isa, done, watch.seconds(),
      printable(candidate.device.name));
}

}  // namespace stripmlem
