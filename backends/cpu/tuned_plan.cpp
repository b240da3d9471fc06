#include "backends/cpu/tuned_plan.hpp"

#include <algorithm>

#include "backends/plans/hull.hpp"
#include "common/errors/error.hpp"

namespace stripmlem {
namespace {

// A window's sums are floats. Equal terms, as from repeated events or at a point source, all round
// the same way, and this many keep the image's sum within its tolerance.
constexpr std::size_t kMaxBatchGroups = 64;
// This bounds a thread's scratch at 12 MB with 16 lanes, whatever the image.
constexpr int kMaxWindowPixels = 65'536;
// Enough batches per thread that the last one to finish does not keep the others waiting.
constexpr std::size_t kBatchesPerThread = 8;

Box join(const Box& a, const Box& b) {
  const int row0 = std::min(a.row0, b.row0);
  const int col0 = std::min(a.col0, b.col0);
  return {row0, std::max(a.row0 + a.rows, b.row0 + b.rows) - row0, col0,
          std::max(a.col0 + a.cols, b.col0 + b.cols) - col0};
}

bool fits(const Box& box) { return box.rows * (box.cols | 1) <= kMaxWindowPixels; }

/// Cuts groups [begin, end) into as few batches as their windows allow.
std::vector<Batch> cut_into_batches(const ScannerMetrics& m, const Buffer<Hull>& hulls,
                                    std::size_t begin, std::size_t end) {
  std::vector<Batch> batches;
  while (begin < end) {
    Box window = hull_box(m, hulls[begin]);
    std::size_t next = begin + 1;
    for (; next < end; ++next) {
      const Box joined = join(window, hull_box(m, hulls[next]));
      if (!fits(joined)) break;
      window = joined;
    }
    batches.push_back({static_cast<unsigned int>(begin), static_cast<int>(next - begin),
                       window.row0, fits(window) ? window.rows : 0, window.col0, window.cols | 1});
    begin = next;
  }
  return batches;
}

}  // namespace

LanePlan::LanePlan(const Scanner& scanner, const HostMetrics& metrics, EventSpan events, int lanes,
                   const Settings& settings)
    : groups(make_groups(scanner, metrics, events, kStack * lanes, settings)),
      pixels(metrics.pitch),
      rows((metrics.rows + lanes) / lanes * lanes) {
  const int threads = settings.threads;
  const std::size_t count = groups.hulls.size();
  if (count > UINT32_MAX) throw InputError("too many events for one process; use more MPI ranks");
  const std::size_t size =
      std::clamp<std::size_t>(count / (kBatchesPerThread * threads), 1, kMaxBatchGroups);
  const std::size_t runs = (count + size - 1) / size;
  std::vector<std::vector<Batch>> cut(runs);
#pragma omp parallel for num_threads(threads)
  for (std::size_t run = 0; run < runs; ++run) {
    cut[run] =
        cut_into_batches(metrics, groups.hulls, run * size, std::min(count, (run + 1) * size));
  }
  for (const std::vector<Batch>& run : cut) batches.insert(batches.end(), run.begin(), run.end());
  for (const Batch& batch : batches) pixels = std::max(pixels, batch.rows * batch.cols);
}

}  // namespace stripmlem
