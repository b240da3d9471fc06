#include "io/events/records.hpp"

#include <bit>
#include <cfloat>
#include <cmath>

#include "common/errors/message.hpp"
#include "common/platform/isa.hpp"
#include "common/platform/workers.hpp"

namespace stripmlem {
namespace {

/// Whether the records are nothing but native triples of T.
template <class T>
bool are_triples(const Records& records) {
  for (std::size_t i = 0; i < 3; ++i) {
    const Matrix& m = records.types.at(i);
    if (m.kind != 'f' || m.item_bytes != sizeof(T) || m.big_endian ||
        records.offsets.at(i) != i * sizeof(T))
      return false;
  }
  return records.bytes == 3 * sizeof(T) && !records.by_column;
}

template <class T>
void convert_triples(const char* from, std::size_t count, Event* events, double scale) {
  with_best_isa([=](auto /*traits*/) {
    auto* to = reinterpret_cast<float*>(events);
#pragma omp simd
    for (std::size_t i = 0; i < 3 * count; ++i) {
      T value;
      std::memcpy(&value, from + i * sizeof(T), sizeof(T));
      to[i] = static_cast<float>(value * scale);
    }
  });
}

}  // namespace

// Non-negative floats sort like their bit patterns.
float largest_size(EventSpan events) {
  std::int32_t found = 0;
  with_best_isa([&found, events](auto /*traits*/) {
    const auto* bytes = reinterpret_cast<const char*>(events.data());
    std::int32_t largest = 0;
    for (std::size_t i = 0; i < 3 * events.size(); ++i) {
      std::int32_t bits = 0;
      std::memcpy(&bits, bytes + i * sizeof bits, sizeof bits);
      largest = std::max(largest, bits & INT32_MAX);
    }
    found = largest;
  });
  return std::bit_cast<float>(found);
}

void check_finite(EventSpan events, const std::string& name, std::uint64_t before) {
  if (largest_size(events) <= FLT_MAX) return;
  for (const Event& e : events) {
    ++before;
    if (std::isfinite(e.z_u) && std::isfinite(e.z_d) && std::isfinite(e.dl)) continue;
    refuse("{}, event {}: ({}, {}, {}) is not finite", name, before, e.z_u, e.z_d, e.dl);
  }
}

std::uint64_t Records::count(std::uint64_t size, const std::string& name) const {
  const std::uint64_t payload = size - start - trailer;
  const std::uint64_t found = payload / bytes;
  if (promised && (found != promised || payload % bytes != 0))
    refuse("{}: {}: it says that it has {} events of {} bytes, and has {} bytes of them", name,
           found < promised ? "truncated" : "too long", *promised, bytes, payload);
  if (payload % bytes != 0)
    refuse("{} is truncated: {} bytes are no whole number of {}-byte events", name, payload, bytes);
  return found;
}

EventSpan Records::convert(const char* from, std::size_t count, const std::array<double, 3>& scales,
                           Events& room, const std::string& name, std::uint64_t before,
                           int threads) const {
  const bool one_scale = scales[0] == scales[1] && scales[0] == scales[2];
  if (one_scale && scales[0] == 1 && are_triples<float>(*this))
    return {reinterpret_cast<const Event*>(from), count};
  room.resize(count);
  const auto placed = [&](Matrix type, std::size_t offset) {
    type.data = from + offset * (by_column ? count : 1);
    type.row_bytes = by_column ? type.item_bytes : bytes;
    type.column_major = false;
    return type;
  };
  const std::array values = {placed(types[0], offsets[0]), placed(types[1], offsets[1]),
                             placed(types[2], offsets[2])};
  const Matrix markers = placed(marker.value_or(Matrix{}), 0);
  const auto is_framed = [&](std::size_t row) {
    return !marker || markers(row, 0) == static_cast<double>(bytes - 2 * markers.item_bytes);
  };
  std::vector<std::size_t> unframed(threads, count);  // The first that each has seen.
  for_each_part(threads, count, kTaskEvents, [&](int worker, std::size_t first, std::size_t end) {
    if (one_scale && are_triples<float>(*this)) {
      convert_triples<float>(from + first * bytes, end - first, &room[first], scales[0]);
    } else if (one_scale && are_triples<double>(*this)) {
      convert_triples<double>(from + first * bytes, end - first, &room[first], scales[0]);
    } else {
      for (std::size_t row = first; row < end; ++row) {
        const auto value = [&](int i) { return static_cast<float>(values[i](row, 0) * scales[i]); };
        room[row] = {value(0), value(1), value(2)};
        if (!is_framed(row)) unframed[worker] = std::min(unframed[worker], row);
      }
    }
  });
  if (const std::size_t row = std::ranges::min(unframed); row < count)
    refuse("{}, event {}: its Fortran record has another length than the first", name,
           before + row + 1);
  return room;
}

}  // namespace stripmlem
