#include "reconstruction/checks/sample.hpp"

#include <algorithm>
#include <cstring>

namespace stripmlem {
namespace {

constexpr std::size_t kMostEvents = 131'072;

/// Random bits for a block of 2^`level` events, with no pattern among consecutive ones.
std::uint64_t bits_of(int level, std::uint64_t block) {
  std::uint64_t number = block << 6 | level;
  for (int round = 0; round < 3; ++round) number = (number ^ number >> 29) * 0x9E3779B97F4A7C15;
  return number >> 1;
}

}  // namespace

Sample::Sample(const Ranks& ranks)
    : ranks_(&ranks), room_(2 * std::max<std::size_t>(kMostEvents / 2 / ranks.count(), 1)) {}

void Sample::add(EventSpan events) {
  const std::uint64_t end = seen_ + events.size();
  for (;; ++level_) {
    for (std::uint64_t block = kept_.size(); block < room_; ++block) {
      const std::uint64_t next = block << level_ | bits_of(level_, block) >> (63 - level_);
      if (next >= end) break;
      kept_.push_back(events[next - seen_]);
    }
    if (end <= room_ << level_) break;
    // The room is full, so each two blocks become one.
    for (std::size_t block = 0; block < room_ / 2; ++block)
      kept_[block] = kept_[2 * block + (bits_of(level_ + 1, block) >> 62)];
    kept_.resize(room_ / 2);
  }
  seen_ = end;
}

Events thinned(EventSpan sample) {
  constexpr std::size_t kEnough = 32'768;
  Events some;
  for (std::size_t i = 0; i < sample.size(); i += (sample.size() - 1) / kEnough + 1)
    some.push_back(sample[i]);
  return some;
}

Events Sample::gather() const {
  if (ranks_->count() == 1) return kept_;
  // Each rank fills its own part of an array of zeros: its count, then its events.
  const std::size_t words = 1 + 2 * room_;
  std::vector<std::uint64_t> all(words * ranks_->count());
  std::uint64_t* own = &all[words * ranks_->share().index];
  own[0] = kept_.size();
  std::ranges::copy(std::as_bytes(std::span(kept_)), reinterpret_cast<std::byte*>(own + 1));
  ranks_->add_up(all);
  Events events;
  for (std::size_t part = 0; part < all.size(); part += words) {
    if (all[part] == 0) continue;
    events.resize(events.size() + all[part]);
    std::memcpy(&events[events.size() - all[part]], &all[part + 1], all[part] * sizeof(Event));
  }
  return events;
}

}  // namespace stripmlem
