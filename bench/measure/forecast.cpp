#include "bench/measure/forecast.hpp"

#include <fmt/format.h>

#include "bench/measure/sampler.hpp"

namespace stripmlem {
namespace {

std::string key_of(const Candidate& c) {
  return fmt::format("{} {} {} {}", c.info->name, c.settings.device, c.settings.threads,
                     c.settings.isa);
}

}  // namespace

Forecast::Forecast(std::span<const std::uint64_t> sizes, std::span<const Candidate> candidates,
                   int repetitions)
    : repetitions_(repetitions) {
  for (const std::uint64_t size : sizes) {
    for (const Candidate& candidate : candidates)
      rows_.push_back({key_of(candidate), static_cast<double>(size)});
  }
}

void Forecast::prepared(std::uint64_t events, double seconds) {
  prepared_events_ = static_cast<double>(events);
  preparing_seconds_ += seconds;  // The reference goes on where it stopped.
}

void Forecast::advance(const Candidate& candidate, std::uint64_t events, double iteration,
                       double done) {
  const std::string key = key_of(candidate);
  for (Planned& row : rows_) {
    if (row.candidate == key && row.events == static_cast<double>(events)) row.done = done;
  }
  if (iteration > 0) paces_[key] = iteration / static_cast<double>(events);
}

std::string Forecast::place() const {
  const auto begun =
      std::ranges::count_if(rows_, [](const Planned& r) { return r.done.has_value(); });
  return fmt::format("row {} of {}", std::min(begun + 1, std::ssize(rows_)), rows_.size());
}

std::string Forecast::time_left() const {
  if (paces_.empty()) return "";
  std::vector<double> known;
  for (const auto& [candidate, pace] : paces_) known.push_back(pace);
  const double usual = quantile(known, 0.5);  // For a back end that has not run yet.
  double left = 0;
  for (const Planned& row : rows_) {
    const double pace = paces_.contains(row.candidate) ? paces_.at(row.candidate) : usual;
    left += (1 - row.done.value_or(0)) * sampling_seconds(pace * row.events, repetitions_);
  }
  if (prepared_events_ > 0)
    left += preparing_seconds_ * (rows_.back().events / prepared_events_ - 1);
  return left < 90 ? fmt::format(", about {:.0f} s left", left + 0.5)
                   : fmt::format(", about {:.0f} min left", left / 60);
}

}  // namespace stripmlem
