#include "validation/validate.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace stripmlem {

Verdict validate(const Update& update, const Update& expected,
                 const std::function<reference::Bracket()>& bracket) {
  Verdict verdict{compare(update.image, expected.image, static_cast<double>(expected.used))};
  verdict.failure = violations(verdict.comparison, kOneIteration);
  if (verdict.failure.empty() && update.used != expected.used) {
    verdict.failure = fmt::format("{} events used, not {}", update.used, expected.used);
  }
  if (verdict.failure.empty() || verdict.comparison.bad_pixels > 0) return verdict;

  // The same tolerance, against the image within the bracket that is nearest to this one.
  const auto [low, high] = bracket();
  Image nearest = update.image;
  for (std::size_t i = 0; i < nearest.values.size(); ++i) {
    nearest.values[i] =
        std::min(std::max(nearest.values[i], low.image.values[i]), high.image.values[i]);
  }
  const Comparison against_nearest =
      compare(update.image, nearest, static_cast<double>(update.used));
  if (update.used >= low.used && update.used <= high.used &&
      violations(against_nearest, kOneIteration).empty()) {
    verdict.failure.clear();
    verdict.bracketed = true;
  }
  return verdict;
}

}  // namespace stripmlem
