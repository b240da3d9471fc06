#include "reconstruction/intake.hpp"

#include <algorithm>

#include "common/platform/machine.hpp"
#include "reconstruction/models/derived.hpp"

namespace stripmlem {
namespace {

/// With more, the sample so far decides, so that the memory does not grow with digitised events.
constexpr std::size_t kMostWaiting = std::size_t{1} << 20;

}  // namespace

Intake::Intake(const Scanner& scanner, const Options& options, const Ranks& ranks,
               ImageModel& model)
    : scanner_(scanner),
      options_(options),
      ranks_(ranks),
      model_(model),
      spikes_(scanner, calibration_of(options), options.check),
      state_{Sample(ranks), std::vector<Events>(options.settings.threads)} {
  if (options.direct) state_.direct = scanner.image();
}

void Intake::take(EventPiece piece, EventChecker& checker) {
  const int threads = options_.settings.threads;
  Events scaled;
  if (const Calibration calibrate = calibration_of(options_); calibrate != Calibration{}) {
    if (piece.owner == nullptr) {
      check_memory(piece.events.size(), sizeof(Event));
      scaled.resize(piece.events.size());
      piece.owner = &scaled;
    }
#pragma omp parallel for num_threads(threads)
    for (std::size_t i = 0; i < piece.events.size(); ++i) {
      (*piece.owner)[i] = calibrate(piece.events[i]);
    }
    piece.events = *piece.owner;
  }
  const auto see = [&](int worker, EventSpan some) {
    if (!model_.holds_events()) count(worker, some);
  };
  checker.add(piece.events, piece.first, threads, see, model_.most_workers());
  state_.events += piece.events.size();
  state_.sample.add(piece.events);
  if (options_.direct) add_to_direct(scanner_, piece.events, threads, state_.direct);
  model_.keep(piece);
  std::size_t waiting = 0;
  for (const Events& events : state_.waiting) waiting += events.size();
  if (waiting > kMostWaiting) {
    spikes_.find(state_.sample.own());
    release();
  }
}

void Intake::count(int worker, EventSpan events) {
  if (!spikes_.may_suspect(events)) return model_.see(worker, events);
  Events others;
  others.reserve(events.size());
  for (const Event& e : events)
    (spikes_.suspects(e) ? state_.waiting[worker] : others).push_back(e);
  model_.see(worker, others);
}

bool Intake::leaves_out(const Event& e) {
  if (!spikes_.holds(e)) return false;
  ++(spikes_.is_failed_fit(e) ? state_.failed_fits : state_.clamped);
  return true;
}

void Intake::release() {
  for (Events& events : state_.waiting) {
    if (!spikes_.empty()) std::erase_if(events, [&](const Event& e) { return leaves_out(e); });
    if (!events.empty()) model_.see(0, events);
    events.clear();
  }
}

Events Intake::settle() {
  Events sample = state_.sample.gather();
  spikes_.find(sample);
  release();
  if (!spikes_.empty()) model_.erase_if([&](const Event& e) { return leaves_out(e); });
  std::erase_if(sample, [&](const Event& e) { return spikes_.holds(e); });
  return sample;
}

Events Intake::delayed() const {
  const Calibration calibrate = calibration_of(options_);
  Events events;
  for (const Event& e : options_.delayed.value_or(EventSpan{})) {
    if (!spikes_.holds(calibrate(e))) events.push_back(calibrate(e));
  }
  return events;
}

Image Intake::direct() const {
  if (!options_.direct) return {};
  ranks_.barrier();
  return ranks_.join(state_.direct.values.size(), false, [&] { return Update{state_.direct}; })
      .image;
}

}  // namespace stripmlem
