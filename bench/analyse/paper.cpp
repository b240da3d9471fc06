#include "bench/analyse/paper.hpp"

namespace stripmlem {
namespace {

/// The first row of ours on a GPU, by preference one of the warp schedule that counts.
const Result* chosen_gpu(Rows rows) {
  const auto merit = [](const Result& r) {
    if (!r.device.is_gpu || !r.plugin.empty()) return 0;
    if (r.schedule != "warp") return 1;
    return r.passed() && r.conditions.trouble().empty() ? 3 : 2;
  };
  const auto best = std::ranges::max_element(rows, {}, merit);
  return best != rows.end() && merit(*best) > 0 ? &*best : nullptr;
}

}  // namespace

std::vector<Answer> answers(const Analysis& analysis) {
  const Rows rows = analysis.rows();
  const Result* gpu = chosen_gpu(rows);
  std::vector<Answer> found;
  for (const Result& first : rows) {
    if (!found.empty() && found.back().events == first.events) continue;
    const auto find = [&](const auto& fits) -> const Result* {
      const auto row = std::ranges::find_if(rows, [&](const Result& r) {
        // With too few events, a row of the cells schedule runs the tuned one.
        const bool lacks_cells = r.schedule == "cells" && r.placement.events_in_cells == 0;
        return r.events == first.events && r.asked_isa != kScalarIsa && !lacks_cells && fits(r);
      });
      return row != rows.end() ? &*row : nullptr;
    };
    const auto on_gpu = [&](const char* schedule) {
      return find([&](const Result& r) {
        return gpu != nullptr && r.api == gpu->api && r.device_number == gpu->device_number &&
               r.schedule == schedule;
      });
    };
    Answer& answer = found.emplace_back(Answer{first.events, on_gpu("thread")});
    std::ranges::transform(kEfforts, answer.pairs.begin(), [&](const Effort& effort) {
      Pair p = {find([&](const Result& r) { return r.backend == effort.cpu_backend; }),
                on_gpu(effort.gpu_schedule)};
      if (p.cpu != nullptr && p.gpu != nullptr && p.gpu->conditions.trouble().empty())
        p.lead = analysis.ratio(*p.gpu, *p.cpu);
      return p;
    });
    if (answer.pairs[0].cpu != nullptr && answer.pairs[1].cpu != nullptr)
      answer.simd_gain = analysis.ratio(*answer.pairs[1].cpu, *answer.pairs[0].cpu);
  }
  return found;
}

}  // namespace stripmlem
