#include "io/events/hits.hpp"

#include <algorithm>
#include <cmath>

#include "common/errors/message.hpp"
#include "io/table_syntax.hpp"

namespace stripmlem {
namespace {

constexpr double kMillimetresPerUnit = 10;
// Hits lie anywhere in a strip's cross-section. So many give its middle to a fraction of a mm.
constexpr std::uint64_t kEnoughEvents = 1000;
constexpr std::uint64_t kMostCounted = 1'000'000;

std::string moved_strips(const Geometry& block, const Geometry& first) {
  return fmt::format(
      "the strips have moved: here they stand {}, and over the first events {}. A list of hits "
      "must have one geometry; split the file",
      block.describe(), first.describe());
}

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
  places = {first[0], first[1], second[0], second[1]};
  for (double& place : places) place *= kMillimetresPerUnit;
}

void Geometry::add(const Coincidence& hits) {
  for (std::size_t i = 0; i < sums_.size(); ++i) {  // Welford's update.
    const double deviation = count_ > 0 ? hits.places[i] - mean(i) : 0;
    squares_ += deviation * deviation * count_ / (count_ + 1);
    sums_[i] += hits.places[i];
  }
  ++count_;
}

void Geometry::add(const Geometry& more) {
  for (std::size_t i = 0; i < sums_.size(); ++i) sums_[i] += more.sums_[i];
  squares_ += more.squares_;
  count_ += more.count_;
}

Geometry Geometry::swapped() const {
  Geometry other = *this;
  other.sums_ = {sums_[2], sums_[3], sums_[0], sums_[1]};
  return other;
}

bool Geometry::agrees_with(const Geometry& other) const {
  // In mm. A few hits do not show their scatter, and a move within a block would pass for it.
  constexpr double kLeastScatter = 3;
  const double distance = std::hypot(other.dx(), other.dy());
  const Geometry& fuller = count_ > other.count_ ? *this : other;
  const double scatter = std::clamp(std::sqrt(fuller.squares_ / 2 / fuller.count_), kLeastScatter,
                                    kLeastScatter + distance / 10);
  const double allowed = 0.01 * distance + 6 * scatter * std::sqrt(1 / count_ + 1 / other.count_);
  const auto moved = [&](std::size_t i) {
    return std::hypot(mean(i) - other.mean(i), mean(i + 1) - other.mean(i + 1));
  };
  return moved(0) <= allowed && moved(2) <= allowed;
}

std::string Geometry::describe() const {
  const auto whole = [&](std::size_t i) { return std::round(mean(i)) + 0.0; };  // Never -0.
  return fmt::format("at ({:g}, {:g}) and ({:g}, {:g}) mm", whole(0), whole(1), whole(2), whole(3));
}

void StripCheck::add(const Coincidence& hits, std::string_view line) {
  if (known_ == nullptr) return;
  block_.add(hits);
  line_ = line;
  if (block_.count() == kBlock) end_block();
}

void StripCheck::end_block() {
  if (block_.count() > 0 && !block_.agrees_with(*known_))
    text_.fail(line_, moved_strips(block_, *known_));
  block_ = {};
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
  if (found_++ % StripCheck::kBlock == 0) blocks_.emplace_back();
  blocks_.back().add(hits);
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
  Geometry all;
  for (const Geometry& block : blocks_) all.add(block);
  const auto require_same = [&](const Geometry& later, const Geometry& first) {
    if (!later.agrees_with(first))
      refuse("{}, among its first {} events: {}", name, found_, moved_strips(later, first));
  };
  // One block shows a large move, and all the blocks on each side of it show a small one.
  for (std::size_t split = 1; split < blocks_.size(); ++split) {
    Geometry before, after;
    for (std::size_t i = 0; i < blocks_.size(); ++i) (i < split ? before : after).add(blocks_[i]);
    require_same(after, before);
    require_same(blocks_[split], before);
  }
  const double half = std::hypot(all.dx(), all.dy()) / 2;
  if (pair_[0] == pair_[1] || !(half > 0 && std::isfinite(half)))
    throw InputError(name + ": both hits of its coincidences lie in one place");
  const bool first_is_upper = all.dy() != 0 ? all.dy() > 0 : all.dx() > 0;
  return {pair_[first_is_upper ? 0 : 1], pair_[first_is_upper ? 1 : 0],
          TableSyntax{}.number(fmt::format("{:.3g}", half)).value_or(half), all};
}

}  // namespace stripmlem
