#include "io/events/hits.hpp"

#include <algorithm>
#include <cmath>

#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

constexpr double kMillimetresPerUnit = 10;
// Hits lie anywhere in a strip's cross-section. So many give its middle to a fraction of a mm.
constexpr std::uint64_t kEnoughEvents = 1000;
constexpr std::uint64_t kMostCounted = 1'000'000;

}  // namespace

Coincidence::Coincidence(const double* values, const Text& text, std::string_view line) {
  const auto is_whole = [](double x, double least, double most) {
    return x >= least && x <= most && x == static_cast<int>(x);
  };
  if (!is_whole(values[8], 0, 1e9) || !is_whole(values[9], 0, 1e9) || !is_whole(values[12], 0, 4)) {
    text.fail(line,
              "so many columns without a header are GOJA's, whose 9th and 10th number the strips "
              "and whose 13th is a kind from 1 to 4; "
              "give other columns a header that names z_u, z_d and dl");
  }
  const bool in_order = values[8] < values[9];
  const double* first = values + (in_order ? 0 : 4);
  const double* second = values + (in_order ? 4 : 0);
  strips = rising({static_cast<int>(values[8]), static_cast<int>(values[9])});
  event = {static_cast<float>(kMillimetresPerUnit * first[2]),
           static_cast<float>(kMillimetresPerUnit * second[2]),
           static_cast<float>(kMillimetresPerPicosecond * (first[3] - second[3]))};
  dx = kMillimetresPerUnit * (first[0] - second[0]);
  dy = kMillimetresPerUnit * (first[1] - second[1]);
}

void Strips::orient(std::span<Event> events) const {
  if (upper < lower) return;
  for (Event& e : events) e = {e.z_d, e.z_u, -e.dl};
}

std::string Strips::describe() const {
  return fmt::format("strip {} is the upper and strip {} the lower one, {:g} mm apart", upper,
                     lower, 2 * radius);
}

bool StripFinder::add(const Coincidence& hits, const Text& text, std::string_view line) {
  if (has_enough()) {
    if (hits.strips == pair_ || is_chosen_ || is_barrel())
      return hits.strips == pair_ && !is_barrel();
    text.fail(
        line,
        message(
            "strips {} and {} are another pair than that of the first rows; to take those, give {}",
            hits.strips[0], hits.strips[1], option::kStrips.pair(pair_[0], pair_[1])));
  }
  if (rows_++ == 0 && !is_chosen_) pair_ = hits.strips;
  if (rows_ <= kMostCounted) ++counts_[hits.strips];
  if (hits.strips != pair_ || is_barrel()) return false;
  ++found_;
  dx_ += hits.dx;
  dy_ += hits.dy;
  return true;
}

bool StripFinder::has_enough() const {
  return is_barrel() ? rows_ >= kMostCounted : found_ >= kEnoughEvents;
}

Strips StripFinder::strips(const std::string& name) const {
  if (is_barrel() || found_ == 0) {
    std::vector<std::pair<StripPair, std::uint64_t>> pairs(counts_.begin(), counts_.end());
    std::ranges::stable_sort(pairs, std::greater(), [](const auto& pair) { return pair.second; });
    std::string fullest;
    for (const auto& [pair, count] : std::span(pairs).first(std::min<std::size_t>(pairs.size(), 5)))
      fullest +=
          fmt::format("{}{},{} with {}", fullest.empty() ? "" : "; ", pair[0], pair[1], count);
    const std::string finding =
        is_chosen_
            ? fmt::format("has no coincidence of strips {} and {}", pair_[0], pair_[1])
            : fmt::format("holds {} pairs of strips, and a scanner here has one", pairs.size());
    refuse("{} {}. The fullest pairs of {} coincidences are {}. Take one, as with {}", name,
           finding, std::min(rows_, kMostCounted), fullest,
           option::kStrips.pair(pairs.at(0).first[0], pairs[0].first[1]));
  }
  const double half = std::hypot(dx_, dy_) / static_cast<double>(2 * found_);
  if (pair_[0] == pair_[1] || !(half > 0 && std::isfinite(half)))
    throw InputError(name + ": both hits of its coincidences lie in one place");
  const bool first_is_upper = dy_ != 0 ? dy_ > 0 : dx_ > 0;
  return {pair_[first_is_upper ? 0 : 1], pair_[first_is_upper ? 1 : 0],
          Dialect{}.number(fmt::format("{:.3g}", half)).value_or(half)};
}

}  // namespace stripmlem
