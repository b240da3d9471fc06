#include "reconstruction/checks/spikes.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>

#include "common/errors/message.hpp"
#include "common/platform/isa.hpp"
#include "io/events/cut.hpp"
#include "reconstruction/checks/sample.hpp"

namespace stripmlem {
namespace {

constexpr std::array kColumns = {&Event::z_u, &Event::z_d, &Event::dl};
constexpr std::array kNames = {"z_u", "z_d", "dl"};
constexpr std::size_t kLeastSample = 400;
constexpr std::ptrdiff_t kNeighbours = 8;  // On each side.
constexpr double kFarMore = 5;
// Chance may crowd one of a few events' values, or one of very many values. So these need as many
// more events than a 0 in a whole column does.
constexpr double kMargin = 20;

/// The different values of one column in rising order, and how often each occurs.
class Frequencies {
 public:
  struct Entry {
    float value;
    double count;
  };

  Frequencies(EventSpan events, int column, const Scanner& scanner)
      : sigma_(column == 2 ? scanner.sigma_dl : scanner.sigma_z) {
    std::vector<float> values;
    for (const Event& e : events) values.push_back(e.*kColumns.at(column));
    std::ranges::sort(values);
    for (const float value : values) {
      if (entries_.empty() || entries_.back().value != value) entries_.push_back({value, 0});
      ++entries_.back().count;
    }
  }

  const std::vector<Entry>& entries() const { return entries_; }

  bool is_spike(float value, double margin) const {
    const std::ptrdiff_t at =
        std::ranges::lower_bound(entries_, value, {}, &Entry::value) - entries_.begin();
    if (at == std::ssize(entries_) || entries_[at].value != value) return false;
    double most = 1;
    for (std::ptrdiff_t i = std::max<std::ptrdiff_t>(at - kNeighbours, 0);
         i <= at + kNeighbours && i < std::ssize(entries_); ++i) {
      if (i == at || entries_[i].count == 1) continue;
      // On a coarse lattice, a Gaussian's peak stands that much above the next value.
      const double gap = std::min(std::abs(entries_[i].value - value) / sigma_, 4.0);
      const bool is_next = std::abs(i - at) == 1;
      most = std::max(most, entries_[i].count * (is_next ? std::exp(gap * gap / 2) : 1));
    }
    return entries_[at].count >= kFarMore * most + margin;
  }

 private:
  double sigma_;
  std::vector<Entry> entries_;
};

struct RepeatedEvent {
  Event event;
  std::size_t count;
};

/// A failure of all three columns makes a hot pixel of very few events. It stands out as early,
/// since measured events hardly ever repeat. Coarsely digitised ones do, and then none is returned.
std::vector<RepeatedEvent> repeated_events(EventSpan sample, const Scanner& scanner) {
  std::vector<std::uint32_t> table(std::bit_ceil(4 * sample.size()));  // Numbers in `all`, from 1.
  std::vector<RepeatedEvent> all;
  for (const Event& e : sample) {
    if (!is_plausible(e, scanner.length, scanner.sigma_z)) continue;
    std::uint64_t hash = 0;
    for (const auto column : kColumns)
      hash = (hash ^ std::bit_cast<std::uint32_t>(e.*column + 0.0f)) * 0x9E3779B97F4A7C15;
    std::size_t slot = hash >> (64 - std::countr_zero(table.size()));
    while (table[slot] != 0 && all[table[slot] - 1].event != e) slot = (slot + 1) % table.size();
    if (table[slot] == 0) {
      all.push_back({e, 0});
      table[slot] = all.size();
    }
    ++all[table[slot] - 1].count;
  }
  if (2 * all.size() < sample.size()) return {};
  std::vector<RepeatedEvent> top(kNeighbours + 1);
  std::ranges::partial_sort_copy(all, top, std::greater(), &RepeatedEvent::count,
                                 &RepeatedEvent::count);
  std::erase_if(top, [usual = static_cast<double>(top.back().count)](const RepeatedEvent& one) {
    return static_cast<double>(one.count) < kFarMore * usual;
  });
  return top;
}

}  // namespace

Spikes::Spikes(const Scanner& scanner, const Calibration& calibration, bool seeks_zeros)
    : scanner_(scanner),
      seeks_zeros_(seeks_zeros),
      zero_(calibration({0, 0, 0})),
      tolerance_(static_cast<float>(2e-7 * scanner.length)) {}

unsigned Spikes::zeros_of(const Event& e) const {
  if (!seeks_zeros_) return 0;
  return (e.z_u == zero_.z_u ? 1 : 0) | (e.z_d == zero_.z_d ? 2 : 0) | (e.dl == zero_.dl ? 4 : 0);
}

unsigned Spikes::ends_of(const Event& e) const {
  const auto ends = [&](float z) {
    return std::abs(std::abs(z) - scanner_.length / 2) > tolerance_ ? 0U : z < 0 ? 1U : 2U;
  };
  return ends(e.z_u - zero_.z_u) | ends(e.z_d - zero_.z_d) << 2;
}

bool Spikes::may_suspect(EventSpan events) const {
  if (zero_ != Event{0, 0, 0}) return true;
  // Non-negative floats sort like their bit patterns, so an unsigned difference tells the least
  // size above another.
  const auto end = static_cast<float>(scanner_.length / 2);
  const auto from = std::bit_cast<std::uint32_t>(end - 2 * tolerance_);
  bool found = false;
  with_best_isa([&found, events, from,
                 to = std::bit_cast<std::uint32_t>(end + 2 * tolerance_)](auto /*traits*/) {
    const auto* bytes = reinterpret_cast<const char*>(events.data());
    std::uint32_t least = UINT32_MAX, above = UINT32_MAX;
    for (std::size_t i = 0; i < 3 * events.size(); ++i) {
      std::uint32_t bits = 0;
      std::memcpy(&bits, bytes + i * sizeof bits, sizeof bits);
      least = std::min(least, bits & INT32_MAX);
      above = std::min(above, (bits & INT32_MAX) - from);
    }
    found = least == 0 || above <= to - from;
  });
  return found;
}

void Spikes::find(EventSpan sample) {
  zeros_.clear();
  ends_ = 0;
  if (sample.size() < kLeastSample) return;
  const Events few = thinned(sample);
  const auto is_zero = [&](const Event& e) { return zeros_of(e) == 7; };
  if (std::ranges::any_of(sample, is_zero) &&
      std::ranges::any_of(repeated_events(sample, scanner_), is_zero, &RepeatedEvent::event))
    zeros_.push_back(7);
  // A failure of all columns goes first, since it would pass for one of each.
  for (const unsigned columns : {7U, 3U, 5U, 6U, 1U, 2U, 4U}) {
    const int column = std::countr_zero(columns);
    const unsigned others = columns ^ 1U << column;
    Events some;
    std::size_t zeros = 0;
    for (const Event& e : few) {
      if ((zeros_of(e) & others) != others || is_failed_fit(e)) continue;
      some.push_back(e);
      zeros += (zeros_of(e) & columns) == columns ? 1 : 0;
    }
    if (zeros > 1 && Frequencies(some, column, scanner_)
                         .is_spike(zero_.*kColumns.at(column), others != 0 ? kMargin : 0))
      zeros_.push_back(columns);
  }

  // With no hit beyond an end, those exactly on it are left out. That turns a clamp into a cut, and
  // moves the cut of digitised hits by one step.
  unsigned on = 0, beyond = 0;
  const auto side = [&](float z) {
    return std::abs(z) <= scanner_.length / 2 + tolerance_ ? 0U : z < 0 ? 1U : 2U;
  };
  for (const Event& e : sample) {
    if (!is_plausible(e, scanner_.length, scanner_.sigma_z)) continue;
    on |= ends_of(e);
    beyond |= side(e.z_u - zero_.z_u) | side(e.z_d - zero_.z_d) << 2;
  }
  ends_ = on & ~beyond;
}

bool Spikes::is_failed_fit(const Event& e) const {
  return std::ranges::any_of(
      zeros_, [zeros = zeros_of(e)](unsigned columns) { return (zeros & columns) == columns; });
}

std::string Spikes::failed_fits() const {
  std::vector<std::string> kinds;
  for (const unsigned columns : zeros_) {
    std::string& kind = kinds.emplace_back();
    for (int column = 0; column < 3; ++column) {
      if ((columns >> column & 1) != 0) kind += fmt::format("{} = ", kNames.at(column));
    }
    kind += '0';
  }
  return listed(kinds, " or ");
}

void refuse_spikes(const Scanner& scanner, const Calibration& calibration, EventSpan sample) {
  if (sample.size() < kLeastSample) return;
  const auto stored = [&](float value, int column) {
    return (value - calibration({0, 0, 0}).*kColumns.at(column)) /
           (column == 2 ? calibration.dl_scale : 1);
  };
  const auto fail = [](const std::string& spike, double count, std::size_t among) {
    refuse(
        "{} mm in {:.3g}% of the events, far more often than the values beside it. If it marks a "
        "failed fit, remove those events. If hits were clamped to it, check {}",
        spike, 100 * count / static_cast<double>(among), option::kLength);
  };
  for (const auto& [e, count] : repeated_events(sample, scanner)) {
    fail(fmt::format("z_u, z_d and dl are exactly {:g}, {:g} and {:g}", stored(e.z_u, 0),
                     stored(e.z_d, 1), stored(e.dl, 2)),
         static_cast<double>(count), sample.size());
  }
  const Events few = thinned(sample);
  for (int column = 0; column < 3; ++column) {
    const Frequencies frequencies(few, column, scanner);
    for (const auto& [value, count] : frequencies.entries()) {
      if (count >= kMargin && frequencies.is_spike(value, kMargin))
        fail(fmt::format("{} is exactly {:g}", kNames.at(column), stored(value, column)), count,
             few.size());
    }
  }
}

}  // namespace stripmlem
