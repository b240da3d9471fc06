#include "bench/measure/rows.hpp"

#include <cmath>

#include "bench/analyse/analysis.hpp"
#include "bench/plan/sets.hpp"

namespace stripmlem {
namespace {

Result first_state(const Candidate& c, const Workload& workload, std::span<const Result> earlier) {
  for (const Result& row : earlier) {
    if (row.events == workload.total() && is_row_of(row, c)) return row;
  }
  return {.backend = c.info->name,
          .api = c.info->api,
          .schedule = c.info->schedule,
          .plugin = c.info->plugin,
          .device = c.device,
          .device_number = c.settings.device,
          .asked_threads = c.settings.threads,
          .asked_isa = c.info->has_isa ? c.settings.isa : "",
          .events = workload.total(),
          .pixels = workload.pixels(),
          .same_work = c.info->same_work};
}

/// Each figure is that of the rank which has it worst, so that all ranks plan the same sets.
std::vector<MemoryNeed> memory_needs(std::span<const Candidate> candidates,
                                     std::span<const Result> rows, const RunContext& run) {
  constexpr double kBytesOnGpu = 20;  // For each event.
  const auto events = static_cast<double>(run.workload.events().size());
  const auto free = static_cast<double>(run.instruments.free_memory());
  std::vector<MemoryNeed> all;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const Candidate& c = candidates[i];
    // A device that is the CPU keeps a second copy.
    const int copies = c.info->run_fmas && !c.device.is_gpu ? 2 : 1;
    const double bytes =
        events * copies * bytes_per_event(*c.info, c.settings) * run.ranks.on_node().parts;
    int gpu = -1;
    double memory = INFINITY;
    for (auto other = std::ssize(candidates) - 1; other >= 0; --other) {
      const Device& device = candidates[other].device;
      if (!same_gpu(c.device, device)) continue;
      gpu = static_cast<int>(other);
      if (device.memory > 0) memory = std::min(memory, static_cast<double>(device.memory));
    }
    all.push_back({.waiting = !run.on_any_rank(rows[i].finished),
                   .usable = !run.on_any_rank(!rows[i].passed() || rows[i].duplicate),
                   .is_base = c.info->name == kSimdBase,
                   .host_share = run.ranks.max(bytes / free),
                   .gpu = static_cast<int>(run.ranks.max(gpu)),
                   .gpu_share = run.ranks.max(events * kBytesOnGpu / memory),
                   .exclusive = run.on_any_rank(gpu >= 0 && run.instruments.is_exclusive(c.device)),
                   .context = c.context()});
  }
  return all;
}

}  // namespace

std::vector<Result> measure_rows(std::span<const Candidate> candidates, const RunContext& run,
                                 std::span<const Result> earlier, RoundListener& listener) {
  std::vector<Result> rows;
  int threads = 1;
  for (const Candidate& candidate : candidates) {
    rows.push_back(first_state(candidate, run.workload, earlier));
    threads = std::max(threads, candidate.settings.threads);
  }
  Peaks peaks(run, static_cast<int>(run.ranks.max(threads)));
  for (std::vector<std::size_t> set;
       !(set = next_set(memory_needs(candidates, rows, run))).empty();) {
    if (run.method.may_release_apis) {
      std::vector<Candidate> members;
      for (const std::size_t i : set) members.push_back(candidates[i]);
      release_other_apis(members);
    }
    measure_set(candidates, set, rows, run, peaks, listener);
    for (const std::size_t i : set) {
      if (!rows[i].passed() && !rows[i].finished)
        rows[i] = first_state(candidates[i], run.workload, earlier);
    }
  }
  peaks.cpu(peaks.most_threads());  // If an earlier run has done all rows, this is the only probe.
  if (candidates.front().settings.bitwise) compare_digests(rows);
  listener.publish(rows, peaks.median_flops(peaks.most_threads()));
  return rows;
}

}  // namespace stripmlem
