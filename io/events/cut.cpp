// A limit is always put beyond the outermost hit. So one that is found by chance removes no
// event, and still gives a model that is true to the data.
#include "io/events/cut.hpp"

namespace stripmlem {
namespace {

constexpr std::ptrdiff_t kAtEnd = 16;   // Without a cut, a third as many would lie beyond the end.
constexpr std::ptrdiff_t kAbrupt = 32;  // A Gaussian's tail has one or two in its last σ/4.

/// The upper limit of `sign` times a hit, or infinity.
double find_limit(EventSpan sample, float Event::*hit, float sign, double end, double sigma) {
  double last = -INFINITY, before = -INFINITY;  // The two largest different values.
  for (const Event& e : sample) {
    const double z = sign * e.*hit;
    if (z != last) before = std::max(before, std::min(z, last));
    last = std::max(last, z);
  }
  const double step = last - before;
  if (!(step < 3 * sigma) || last > end + 2 * sigma) return INFINITY;
  const auto above = [&](double z) {
    return std::ranges::count_if(sample, [&](const Event& e) { return sign * e.*hit > z; });
  };
  // A digitised value stands for half a step to each side.
  const double limit = last + step / 2, width = std::max(sigma / 4, step);
  const std::ptrdiff_t outer = above(limit - width), inner = above(limit - 2 * width) - outer;
  const std::ptrdiff_t at_end = last <= end ? above(end - sigma) : 0;
  // If the end is within a few hits' spacing, it is the better estimate.
  if (at_end >= kAtEnd)
    return std::abs(end - limit) * static_cast<double>(at_end) < 12 * sigma ? end : limit;
  return outer >= kAbrupt && 5 * outer >= 2 * inner ? limit : INFINITY;
}

}  // namespace

Cut find_cut(EventSpan sample, double length, double sigma_z) {
  const auto range = [&](float Event::*hit) {
    return Cut::Range{-find_limit(sample, hit, -1, length / 2, sigma_z),
                      find_limit(sample, hit, 1, length / 2, sigma_z)};
  };
  return {range(&Event::z_u), range(&Event::z_d)};
}

}  // namespace stripmlem
