#pragma once

#include "io/events/event_checker.hpp"
#include "reconstruction/checks/sample.hpp"
#include "reconstruction/checks/spikes.hpp"
#include "reconstruction/models/model.hpp"

namespace stripmlem {

inline Calibration calibration_of(const Options& options) {
  return {options.dl_scale, options.dl_offset, options.z_offsets};
}

/// Takes each piece of events from a reader to the model. It calibrates and checks them, keeps a
/// sample, and leaves out spikes.
///
/// A model that only counts events sees them during the check, while they are in the cache. It
/// cannot give one back, so the few that may belong to a spike wait here until the sample tells.
class Intake {
 public:
  /// All arguments outlive this.
  Intake(const Scanner& scanner, const Options& options, const Ranks& ranks, ImageModel& model);

  void take(EventPiece piece, EventChecker& checker);
  /// Before a run, this leaves the model with all events but the spikes. It returns the same of the
  /// sample of all ranks.
  Events settle();
  /// The options' delayed events, treated as the others were.
  Events delayed() const;

  /// Returns what takes back all events that come after this call.
  std::function<void()> bookmark() {
    return [this, model = model_.bookmark(), state = state_] {
      model();
      state_ = state;
    };
  }

  const Spikes& spikes() const { return spikes_; }
  /// Of this rank.
  std::uint64_t events() const { return state_.events; }
  /// These three are of all ranks.
  std::uint64_t failed_fits() const { return ranks_.sum(state_.failed_fits); }
  std::uint64_t clamped() const { return ranks_.sum(state_.clamped); }
  Image direct() const;

 private:
  void count(int worker, EventSpan events);
  bool leaves_out(const Event& e);
  void release();

  const Scanner& scanner_;
  const Options& options_;
  const Ranks& ranks_;
  ImageModel& model_;
  Spikes spikes_;
  struct State {
    Sample sample;
    std::vector<Events> waiting;  ///< Per worker.
    Image direct;
    std::uint64_t events = 0, failed_fits = 0, clamped = 0;
  };
  State state_;
};

}  // namespace stripmlem
