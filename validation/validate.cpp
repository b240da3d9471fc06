#include "validation/validate.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace stripmlem {
namespace {

/// A bracket of the same events and start image holds the reference's own result.
bool holds(const Image& low, const Image& expected, const Image& high) {
  constexpr double kSlack = 1 + 1e-9;  // For the order of the sums.
  for (std::size_t i = 0; i < expected.values.size(); ++i) {
    if (low.values[i] > kSlack * expected.values[i] || expected.values[i] > kSlack * high.values[i])
      return false;
  }
  return true;
}

}  // namespace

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
  if (!holds(low.image, expected.image, high.image)) return verdict;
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
