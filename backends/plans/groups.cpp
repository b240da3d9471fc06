// The sort has two levels. A counting sort deals the events into buckets of (ỹ, θ). Each bucket is
// then small enough to be sorted along z within the cache. Every step is parallel over the events.
#include "backends/plans/groups.hpp"

#include <omp.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <numeric>

#include "backends/plans/hull.hpp"
#include "common/platform/isa.hpp"

namespace stripmlem {
namespace {

using BucketIndex = std::uint16_t;
constexpr int kMaxBuckets = 60'000;
constexpr std::size_t kBlock = 1024;         // Events between vectorised loops and scalar ones.
constexpr std::size_t kMaxStretch = 65'536;  // A fuller bucket is sorted in stretches.

/// Buckets of (row, sin θ). Consecutive buckets are neighbours, like the furrows of a field, so a
/// group that straddles two of them is still compact.
struct Buckets {
  float row0 = 0;
  float per_row = 0;
  float sine0 = 0;
  float per_sine = 0;
  int bands = 1;
  int angles = 1;

  int count() const { return bands * angles; }

  /// count() for an event whose bounding box misses the image.
  [[gnu::always_inline]] BucketIndex of(const ScannerMetrics& m, const PackedEvent& e) const {
    const float c = 1 / std::sqrt(1 + e.t * e.t);
    const int band = bin((HostKernel::bits_to_real(e.anchor >> 16) - e.y - row0) * per_row, bands);
    const int angle = bin((e.t * c - sine0) * per_sine, angles);
    // The anchor is the nearest pixel, so y and z are the distances to the image.
    const float height = 1.001f * m.half_height * c;
    const float width = 1.001f * m.half_width + height * std::abs(e.t);
    const bool misses = std::max(std::abs(e.y) - height, std::abs(e.z) - width) > 0;
    const int bucket = band * angles + ((band & 1) != 0 ? angles - 1 - angle : angle);
    return static_cast<BucketIndex>(misses ? count() : bucket);
  }

  float middle_row(int bucket) const {
    const int band = bucket / angles;
    return row0 + (static_cast<float>(band) + 0.5f) / per_row;
  }

  [[gnu::always_inline]] static int bin(float position, int bins) {
    return static_cast<int>(
        HostKernel::lesser(HostKernel::greater(position, 0), static_cast<float>(bins - 1)));
  }
};

/// Chooses buckets so that a group's spread in ỹ, in θ and in z wastes about equally many pixels.
Buckets plan_buckets(const ScannerMetrics& m, const EventPacker& pack, EventSpan events,
                     int lanes) {
  constexpr std::size_t kSamples = 2048;
  std::array<std::vector<float>, 3> samples;  // Row, sine, column.
  const std::size_t stride = events.size() / kSamples + 1;
  for (std::size_t i = 0; i < events.size(); i += stride) {
    const PackedEvent e = pack(events[i]);
    if (Buckets{}.of(m, e) != 0) continue;
    samples[0].push_back(static_cast<float>(e.anchor >> 16) - e.y);
    samples[1].push_back(e.t / std::sqrt(1 + e.t * e.t));
    samples[2].push_back(static_cast<float>(e.anchor & 0xFFFFU) + e.z);
  }
  if (samples[0].empty()) return {.per_row = 1};

  // What spread of each coordinate doubles the area of a hull.
  const std::array<float, 3> doubling = {3.0f * m.half_height, 3.0f * m.half_width / m.half_height,
                                         1.6f * m.half_width};
  std::array<float, 3> bulk{};  // The extent of the bulk of the events, in that unit.
  for (std::size_t k = 0; k < 3; ++k) {
    std::vector<float>& s = samples.at(k);
    std::sort(s.begin(), s.end());
    bulk.at(k) = std::max(1.5f * (s[s.size() * 9 / 10] - s[s.size() / 10]) / doubling.at(k), 0.01f);
  }
  const float group_volume = bulk[0] * bulk[1] * bulk[2] * static_cast<float>(lanes) /
                             static_cast<float>(samples[0].size() * stride);

  Buckets buckets{.row0 = samples[0].front(), .sine0 = samples[1].front()};
  for (float side = std::cbrt(group_volume);; side *= 1.1f) {
    buckets.per_row = 1 / (side * doubling[0]);
    buckets.per_sine = 1 / (side * doubling[1]);
    const float bands = std::floor((samples[0].back() - buckets.row0) * buckets.per_row) + 1;
    const float angles = std::floor((samples[1].back() - buckets.sine0) * buckets.per_sine) + 1;
    if (bands * angles > kMaxBuckets) continue;
    // The sample misses the farthest events. Half as many buckets again at each end catch them.
    const int more = bands * angles * 4 <= kMaxBuckets ? 1 : 0;
    const int more_bands = more * static_cast<int>(bands / 2);
    const int more_angles = more * static_cast<int>(angles / 2);
    buckets.row0 -= static_cast<float>(more_bands) / buckets.per_row;
    buckets.sine0 -= static_cast<float>(more_angles) / buckets.per_sine;
    buckets.bands = static_cast<int>(bands) + 2 * more_bands;
    buckets.angles = static_cast<int>(angles) + 2 * more_angles;
    return buckets;
  }
}

// Groups::fields first holds whole PackedEvents, and is transposed last.
[[gnu::always_inline]] inline PackedEvent read_event(const float* fields, std::size_t i) {
  PackedEvent e;
  std::memcpy(&e, fields + 4 * i, sizeof e);
  return e;
}

[[gnu::always_inline]] inline void write_event(float* fields, std::size_t i, const PackedEvent& e) {
  std::memcpy(fields + 4 * i, &e, sizeof e);
}

/// Calls `visit(event, bucket)` for each of `events`, having derived both in vectorised loops.
template <class Visit>
void for_each_packed(const ScannerMetrics& metrics, const EventPacker& packer,
                     const Buckets& planned, EventSpan events, const Visit& visit) {
  std::array<float, kBlock> t, y, z;
  std::array<unsigned int, kBlock> anchor;
  std::array<int, kBlock> bucket;
  for (std::size_t from = 0; from < events.size(); from += kBlock) {
    const std::size_t count = std::min(kBlock, events.size() - from);
    with_best_isa([&](auto /*traits*/) {
      const ScannerMetrics m = metrics;  // Copies, which the stores below cannot alias.
      const EventPacker pack = packer;
      const Buckets buckets = planned;
      const Event* block = &events[from];
      SM_VECTORISE
      for (std::size_t i = 0; i < count; ++i) {
        const PackedEvent e = pack(block[i]);
        t[i] = e.t;
        y[i] = e.y;
        z[i] = e.z;
        anchor[i] = e.anchor;
        bucket[i] = buckets.of(m, e);
      }
    });
    for (std::size_t i = 0; i < count; ++i) visit({t[i], y[i], z[i], anchor[i]}, bucket[i]);
  }
}

/// Fills `groups.fields` bucket by bucket, and returns where each bucket starts, with the end last.
std::vector<std::size_t> deal_into_buckets(const ScannerMetrics& m, const EventPacker& pack,
                                           const Buckets& buckets, EventSpan events, int threads,
                                           Groups& groups) {
  const std::size_t width = buckets.count() + 1;
  Buffer<std::size_t> cursors(width * threads);
  const auto part_of = [&](int part) {
    const Share share{part, threads};
    const std::size_t begin = share.begin(events.size());
    return events.subspan(begin, share.end(events.size()) - begin);
  };
#pragma omp parallel for num_threads(threads)
  for (int part = 0; part < threads; ++part) {
    std::size_t* counts = &cursors[part * width];
    std::fill_n(counts, width, 0);
    for_each_packed(m, pack, buckets, part_of(part),
                    [&](const PackedEvent& /*event*/, int bucket) { ++counts[bucket]; });
  }

  std::vector<std::size_t> starts(width);
#pragma omp parallel for num_threads(threads)
  for (int bucket = 0; bucket < buckets.count(); ++bucket) {
    for (int part = 0; part < threads; ++part) {
      starts[bucket + 1] += std::exchange(cursors[part * width + bucket], starts[bucket + 1]);
    }
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());

  groups.hulls.resize((starts.back() + groups.lanes - 1) / groups.lanes);
  groups.fields.resize(groups.hulls.size() * groups.lanes * 4);
  float* fields = groups.fields.data();
#pragma omp parallel num_threads(threads)
  {
    // Touching the pages in order spreads them evenly over the NUMA nodes.
#pragma omp for
    for (std::size_t i = 0; i < groups.fields.size(); i += 1024) fields[i] = 0;
#pragma omp for
    for (int part = 0; part < threads; ++part) {
      std::size_t* next = &cursors[part * width];
      for (int bucket = 0; bucket < buckets.count(); ++bucket) next[bucket] += starts[bucket];
      for_each_packed(m, pack, buckets, part_of(part), [&](const PackedEvent& e, int bucket) {
        if (bucket == buckets.count()) return;
        __builtin_prefetch(fields + 4 * next[bucket] + 16, 1);  // The bucket's next cache line.
        write_event(fields, next[bucket]++, e);
      });
    }
  }
  return starts;
}

struct Stretch {
  std::size_t first;
  std::size_t count;
  float row;        ///< Events are ordered by the column where their axis crosses this row.
  float direction;  ///< The sign of that order, which alternates.
};

/// Sorts stretches by counting, with about one bin per event.
class StretchSorter {
 public:
  explicit StretchSorter(std::size_t longest)
      : copy_(longest), keys_(longest), bins_(longest + 1) {}

  [[gnu::always_inline]] void sort(const Stretch& stretch, float* fields) {
    const auto count = static_cast<int>(stretch.count);
    std::memcpy(copy_.data(), fields + 4 * stretch.first, stretch.count * sizeof(PackedEvent));
    float low = INFINITY;
    float high = -INFINITY;
    for (int i = 0; i < count; ++i) {
      const PackedEvent& e = copy_[i];
      const float dy = HostKernel::bits_to_real(e.anchor >> 16) - e.y - stretch.row;
      keys_[i] =
          stretch.direction * (HostKernel::bits_to_real(e.anchor & 0xFFFFU) + e.z + e.t * dy);
    }
#pragma omp simd reduction(min : low) reduction(max : high)
    for (int i = 0; i < count; ++i) {
      low = keys_[i] < low ? keys_[i] : low;
      high = keys_[i] > high ? keys_[i] : high;
    }
    const float scale = static_cast<float>(count) / (high - low + 1e-3f);
    for (int i = 0; i < count; ++i) {
      keys_[i] = HostKernel::as_real(Buckets::bin((keys_[i] - low) * scale, count));
    }
    const auto bin = [&](int i) { return HostKernel::as_bits(keys_[i]); };
    std::fill_n(bins_.begin(), count + 1, 0);
    for (int i = 0; i < count; ++i) ++bins_[bin(i) + 1];
    std::partial_sum(bins_.begin(), bins_.begin() + count, bins_.begin());
    for (int i = 0; i < count; ++i) write_event(fields, stretch.first + bins_[bin(i)]++, copy_[i]);
  }

 private:
  Buffer<PackedEvent> copy_;
  Buffer<float> keys_;
  Buffer<unsigned int> bins_;
};

void sort_buckets(const Buckets& buckets, const std::vector<std::size_t>& starts, int threads,
                  float* fields) {
  std::vector<Stretch> stretches;
  std::size_t longest = 0;
  for (int bucket = 0; bucket < buckets.count(); ++bucket) {
    for (std::size_t first = starts[bucket]; first < starts[bucket + 1]; first += kMaxStretch) {
      stretches.push_back({first, std::min(kMaxStretch, starts[bucket + 1] - first),
                           buckets.middle_row(bucket), stretches.size() % 2 == 0 ? 1.0f : -1.0f});
      longest = std::max(longest, stretches.back().count);
    }
  }
  std::vector<StretchSorter> sorters;
  sorters.reserve(threads);
  for (int thread = 0; thread < threads; ++thread) sorters.emplace_back(longest);
#pragma omp parallel for num_threads(threads) schedule(dynamic, 4)
  for (const Stretch& stretch : stretches) {
    StretchSorter& sorter = sorters[omp_get_thread_num()];
    with_best_isa([&](auto /*traits*/) { sorter.sort(stretch, fields); });
  }
}

/// Transposes each group into vectors, and outlines it.
void finish_groups(const HostMetrics& m, std::size_t events, int threads, Groups& groups) {
  const int lanes = groups.lanes;
  for (std::size_t i = events; i < groups.hulls.size() * lanes; ++i) {
    write_event(groups.fields.data(), i, read_event(groups.fields.data(), events - 1));
  }
#pragma omp parallel for num_threads(threads)
  for (std::size_t g = 0; g < groups.hulls.size(); ++g) {
    with_best_isa([&](auto /*traits*/) {
      float* fields = &groups.fields[g * lanes * 4];
      std::array<float, 4 * kMaxLanes> copy;
      std::copy_n(fields, 4 * lanes, copy.begin());
#pragma omp simd
      for (int i = 0; i < lanes; ++i) {
        fields[i] = copy[4 * i];
        fields[lanes + i] = copy[4 * i + 1];
        fields[2 * lanes + i] = copy[4 * i + 2];
        fields[3 * lanes + i] = copy[4 * i + 3];
      }
      const auto live = static_cast<int>(std::min<std::size_t>(lanes, events - g * lanes));
      groups.hulls[g] = make_hull(m, fields, lanes, live);
    });
  }
}

}  // namespace

Groups make_groups(const Scanner& scanner, const HostMetrics& metrics, EventSpan events, int lanes,
                   const Settings& settings) {
  const int threads = settings.threads;
  const bool sorted = !is_forced(settings, "unsorted");
  const EventPacker pack(scanner);
  const Buckets buckets = sorted ? plan_buckets(metrics, pack, events, lanes) : Buckets{};
  Groups groups;
  groups.lanes = lanes;
  const std::vector<std::size_t> starts =
      deal_into_buckets(metrics, pack, buckets, events, threads, groups);
  if (sorted) sort_buckets(buckets, starts, threads, groups.fields.data());
  finish_groups(metrics, starts.back(), threads, groups);
  return groups;
}

}  // namespace stripmlem
