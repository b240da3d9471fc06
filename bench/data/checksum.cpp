#include "bench/data/checksum.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

namespace stripmlem {
namespace {

/// Takes eight bytes at a time, and mixes with the finaliser of Steele, Lea and Flood's SplitMix64.
std::uint64_t hash_bytes(const char* bytes, std::size_t size) {
  std::uint64_t hash = size;
  for (std::size_t at = 0; at < size; at += 8) {
    std::uint64_t word = 0;
    std::memcpy(&word, bytes + at, std::min<std::size_t>(size - at, 8));
    hash += word + 0x9E3779B97F4A7C15;
    hash = (hash ^ hash >> 30) * 0xBF58476D1CE4E5B9;
    hash = (hash ^ hash >> 27) * 0x94D049BB133111EB;
    hash ^= hash >> 31;
  }
  return hash;
}

}  // namespace

std::string checksum(std::string_view bytes) {
  return fmt::format("{:016x}", hash_bytes(bytes.data(), bytes.size()));
}

std::string checksum(EventSpan events, const Ranks& ranks) {
  std::uint64_t sum = 0;
  for (const Event& event : events)
    sum += hash_bytes(reinterpret_cast<const char*>(&event), sizeof event);
  return fmt::format("{:016x}", ranks.sum(sum));
}

}  // namespace stripmlem
