#include "reconstruction/models/binned/histogram.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <random>
#include <utility>

#include "common/platform/workers.hpp"

namespace stripmlem::binned {
namespace {

using Sums = std::array<std::uint64_t, Histogram::kSums>;

/// Empties a tally.
Sums take(Tally& tally) {
  const Tally old = std::exchange(tally, {});
  const auto place = [&](int i) { return (old.places >> i * kFieldBits) % (1 << kFieldBits); };
  const auto product = [&](int i) { return old.products >> i * 16 & 0xFFFF; };
  return {place(3), place(0), place(1), place(2), product(0), product(1), product(2), product(3)};
}

/// A bin's events along one axis, with their places from 0 to 1.
struct Spread {
  float mean, variance;

  /// The means of the quadratic B-splines about this bin and its two neighbours,
  std::array<float, 3> shares() const {
    const float square = mean * mean + variance;
    return {((1 - mean) * (1 - mean) + variance) / 2, 0.5f + mean - square, square / 2};
  }
  /// and their slopes.
  std::array<float, 3> slopes() const { return {mean - 1, 1 - 2 * mean, mean}; }
};

struct BinEvents {
  float count;
  std::array<Spread, 3> along;  ///< m, d and ℓ.
  float covariance;             ///< Of m and d.
};

BinEvents events_of(const std::uint64_t* sums) {
  const auto events = static_cast<float>(sums[0]);
  const auto place = [&](int i) {
    return static_cast<float>(sums[1 + i]) / events / (1 << kPlaceBits);
  };
  const auto centred = [&](int i) { return place(i) - 0.5f + 0.5f / (1 << kPlaceBits); };
  const auto product = [&](int i) {
    return (static_cast<float>(sums[4 + i]) / events + 0.5f) / (1 << kProductBits);
  };
  const auto along = [&](int i) {
    return Spread{place(i), std::max(product(i) / 4 - centred(i) * centred(i), 0.0f)};
  };
  return {
      events, {along(0), along(1), along(2)}, (2 * product(3) - 1) / 4 - centred(0) * centred(1)};
}

/// Adds the events of a bin to the 27 bins around it.
void share(const BinEvents& bin_events, const Bins& bins, std::size_t bin,
           std::vector<float>& counts) {
  const auto& [events, along, covariance] = bin_events;
  const std::size_t row = bins.m.count, plane = row * bins.d.count;
  float* corner = &counts[bin - plane - row - 1];
  const Spread m = along[0], d = along[1];
  std::array<std::array<float, 3>, 3> sheet{};
  float total = 0;
  for (int j = 0; j < 3; ++j) {
    for (int i = 0; i < 3; ++i)
      total += sheet[j][i] = std::max(
          d.shares()[j] * m.shares()[i] + covariance * d.slopes()[j] * m.slopes()[i], 0.0f);
  }
  for (const float l : along[2].shares()) {
    for (std::size_t j = 0; j < 3; ++j) {
      for (std::size_t i = 0; i < 3; ++i) corner[j * row + i] += events / total * l * sheet[j][i];
    }
    corner += plane;
  }
}

/// How many of `count` events fall into a random half.
float draw_half(std::uint64_t count, std::mt19937_64& random) {
  if (count <= 64) return static_cast<float>(std::popcount(random() >> (64 - count)));
  const auto all = static_cast<double>(count);
  return static_cast<float>(std::round((all + std::sqrt(all) * gaussian_of(random())) / 2));
}

float lesser(float a, float b) { return a < b ? a : b; }

}  // namespace

void carry(Tally* tallies, std::uint64_t* totals, std::size_t bin) {
  Sums sums = take(tallies[bin]);
  sums[0] = std::uint64_t{1} << kCountBits;
  for (std::size_t i = 0; i < sums.size(); ++i) {
#pragma omp atomic
    totals[Histogram::kSums * bin + i] += sums[i];
  }
}

Histogram::Histogram(const Bins& bins, const Kernel& kernel, int workers)
    : bins_(bins),
      kernel_(kernel),
      totals_(zeroed_buffer<std::uint64_t>(kSums * (bins.size() + 1))),
      tallies_(workers) {}

void Histogram::add(int worker, EventSpan events) {
  if (tallies_[worker].empty()) tallies_[worker] = zeroed_buffer<Tally>(bins_.size() + 1);
  Tally* const tallies = tallies_[worker].data();
  const std::size_t whole = events.size() / kVectorFloats * kVectorFloats;
  kernel_.tally(bins_, events.data(), static_cast<std::ptrdiff_t>(whole), tallies, totals_.data());
  if (whole == events.size()) return;
  std::array<Event, kVectorFloats> rest;
  rest.fill({NAN, NAN, NAN});
  std::ranges::copy(events.subspan(whole), rest.begin());
  kernel_.tally(bins_, rest.data(), kVectorFloats, tallies, totals_.data());
}

std::span<const std::uint64_t> Histogram::totals(int threads) {
  const std::size_t size = bins_.size();
  for_each_part(threads, size, 8192, [&](int /*worker*/, std::size_t first, std::size_t end) {
    for (Buffer<Tally>& tallies : tallies_) {
      if (tallies.empty()) continue;
      for (std::size_t bin = first; bin < end; ++bin) {
        if (tallies[bin].places == 0) continue;
        const Sums sums = take(tallies[bin]);
        for (std::size_t i = 0; i < kSums; ++i) totals_[kSums * bin + i] += sums[i];
      }
    }
  });
  return std::span(totals_).first(kSums * size);
}

std::function<void()> Histogram::bookmark(int threads) {
  std::vector<std::uint64_t> old;
  if (!std::ranges::all_of(tallies_, &Buffer<Tally>::empty)) {
    const std::span<const std::uint64_t> now = totals(threads);
    old.assign(now.begin(), now.end());
  }
  return [this, threads, old = std::move(old)] {
    totals(threads);
    totals_ = zeroed_buffer<std::uint64_t>(totals_.size());
    std::ranges::copy(old, totals_.begin());
  };
}

std::vector<float> shared_counts(const Bins& bins, std::span<const std::uint64_t> totals) {
  std::vector<float> counts(bins.size());
  for (std::size_t bin = 0; bin < counts.size(); ++bin) {
    const std::uint64_t* sums = &totals[Histogram::kSums * bin];
    if (sums[0] != 0) share(events_of(sums), bins, bin, counts);
  }
  return counts;
}

std::array<std::vector<float>, 2> split_counts(const Bins& bins,
                                               std::span<const std::uint64_t> totals,
                                               std::uint64_t seed) {
  std::array counts = {std::vector<float>(bins.size()), std::vector<float>(bins.size())};
  std::mt19937_64 random(seed);
  for (std::size_t bin = 0; bin < bins.size(); ++bin) {
    const std::uint64_t* sums = &totals[Histogram::kSums * bin];
    if (sums[0] == 0) continue;
    const BinEvents all = events_of(sums);
    BinEvents some = all, rest = all;
    some.count = draw_half(sums[0], random);
    rest.count -= some.count;
    // The two parts' mean places differ by chance too, or else one would predict the other's noise.
    for (std::size_t axis = 0; axis < 3 && some.count > 0 && rest.count > 0; ++axis) {
      const auto [mean, variance] = all.along.at(axis);
      const float moved = std::sqrt(variance * some.count * rest.count / (all.count - 1)) *
                          static_cast<float>(gaussian_of(random()));
      const auto shifted = [&, from = Spread{mean, variance}](float by) {
        const float place = std::clamp(from.mean + by, 0.0f, 1.0f);
        return Spread{place, std::clamp(from.variance - by * by, 0.0f, place * (1 - place))};
      };
      some.along.at(axis) = shifted(moved / some.count);
      rest.along.at(axis) = shifted(-moved / rest.count);
    }
    if (some.count > 0) share(some, bins, bin, counts[0]);
    if (rest.count > 0) share(rest, bins, bin, counts[1]);
  }
  return counts;
}

std::vector<float> sharpened(const Bins& bins, std::vector<float> values, double share) {
  if (share == 0) return values;
  const auto each = static_cast<float>(share), most = static_cast<float>(0.5 / std::abs(share));
  // The bins at the ends of ℓ take nothing, and nor does a margin beyond them.
  const std::ptrdiff_t size = std::ssize(values), margin = size / bins.l.count;
  std::vector<float> memory(size + 2 * margin);
  float* const taken = memory.data() + margin;
  float* const v = values.data();
  for (const std::ptrdiff_t step : {std::ptrdiff_t{1}, std::ptrdiff_t{bins.m.count}, margin}) {
#pragma omp simd
    for (std::ptrdiff_t i = margin; i < size - margin; ++i)
      taken[i] = each * lesser(v[i], most * lesser(v[i - step], v[i + step]));
#pragma omp simd
    for (std::ptrdiff_t i = 0; i < size; ++i)
      // Rounding may leave a bin that has given all just below 0.
      v[i] = std::abs(v[i] + 2 * taken[i] - (taken[i - step] + taken[i + step]));
  }
  return values;
}

}  // namespace stripmlem::binned
