#include "reconstruction/checks/delayed.hpp"

#include "common/errors/message.hpp"
#include "reconstruction/checks/sample.hpp"

namespace stripmlem {

void sample_delayed(EventSpan delayed, const Ranks& ranks, std::uint64_t events, Samples& samples) {
  constexpr std::size_t kEventsToTellRange = 100;
  const std::uint64_t count = ranks.sum(std::uint64_t{delayed.size()});
  if (count >= events)
    refuse("{} has {} events, which leaves no true ones among the {} others", option::kDelayed,
           count, events);
  Sample sample(ranks);
  sample.add(delayed);
  samples.delayed = thinned(sample.gather());
  samples.delayed_share = static_cast<double>(count) / static_cast<double>(events);
  if (samples.delayed.size() < kEventsToTellRange || samples.events.empty()) return;
  const auto [low, high] = std::ranges::minmax(samples.delayed, {}, &Event::dl);
  const auto within = std::ranges::count_if(
      samples.events,
      [from = low.dl, to = high.dl](const Event& e) { return e.dl >= from && e.dl <= to; });
  if (2 * within < std::ssize(samples.events))
    refuse(
        "dl runs from {:.0f} to {:.0f} mm in {}, and most other events lie outside that; "
        "subtract the window's delay from it, and check its unit",
        low.dl, high.dl, option::kDelayed);
}

}  // namespace stripmlem
