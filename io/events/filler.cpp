#include "io/events/filler.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace stripmlem {
namespace {

constexpr std::uint64_t kShortestRun = 16;
// Only one event in so many is looked at, and the last. A shorter run counts only at the end.
constexpr std::size_t kStride = 256;

bool is_zero(const Event& e) { return e.z_u == 0 && e.z_d == 0 && e.dl == 0; }

}  // namespace

void Filler::end_run() {
  if (!is_sorted_ && run_ >= kStride) longest_ = std::max(longest_, run_);
  run_ = 0;
}

void Filler::add(EventSpan events) {
  for (std::size_t at = 0; at < events.size();) {
    for (; at < events.size() && is_zero(events[at]); ++at) ++run_;
    if (at == events.size()) return;
    end_run();
    has_data_ = true;
    // On to the next zero that is looked at, and back to the start of its run.
    while (at + 1 < events.size() && !is_zero(events[at]))
      at = std::min(at + kStride, events.size() - 1);
    while (is_zero(events[at])) --at;
    is_sorted_ = at > 0 && events[at] == events[at - 1];
    ++at;
  }
}

std::optional<std::string> Filler::warning(const std::string& name, const Ranks& ranks) const {
  const bool is_last = ranks.share().index + 1 == ranks.count();
  const std::uint64_t last_run = is_sorted_ ? 0 : run_;
  const double at_end =
      ranks.max(static_cast<double>(is_last && last_run >= kShortestRun ? last_run : 0));
  const double inside =
      ranks.max(static_cast<double>(std::max(longest_, last_run >= kStride ? last_run : 0)));
  if (ranks.max(has_data_ ? 1 : 0) == 0 || std::max(at_end, inside) == 0) return std::nullopt;
  return fmt::format(
      "{} {} a run of {:.0f} events that are all zeros. They look like filler, as in a "
      "preallocated file, and "
      "make the centre of the image too bright; remove them",
      name, at_end >= inside ? "ends in" : "holds", std::max(at_end, inside));
}

}  // namespace stripmlem
