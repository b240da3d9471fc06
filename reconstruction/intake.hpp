#pragma once

#include "io/events/survey.hpp"
#include "reconstruction/checks/sample.hpp"
#include "reconstruction/models/model.hpp"

namespace stripmlem {

inline Calibration calibration_of(const Options& options) {
  return {options.dl_scale, options.dl_offset, options.z_offsets};
}

/// Takes each piece of events from a reader to the model. It calibrates and checks them, and keeps
/// a sample for the warnings. A model that only counts events sees them during the check, while
/// they are in the cache.
class Intake {
 public:
  /// All arguments outlive this.
  Intake(const Scanner& scanner, const Options& options, const Ranks& ranks, ImageModel& model);

  void take(EventPiece piece, Survey& survey);

  /// Returns what takes back all events that come after this call.
  std::function<void()> bookmark() {
    return [this, model = model_.bookmark(), sample = sample_, direct = direct_, events = events_] {
      model();
      sample_ = sample;
      direct_ = direct;
      events_ = events;
    };
  }

  /// Of this rank.
  std::uint64_t events() const { return events_; }
  /// These two are of all ranks.
  Events sample() const { return sample_.gather(); }
  Image direct() const;

 private:
  const Scanner& scanner_;
  const Options& options_;
  const Ranks& ranks_;
  ImageModel& model_;
  Sample sample_;
  Image direct_;
  std::uint64_t events_ = 0;
};

}  // namespace stripmlem
