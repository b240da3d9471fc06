#pragma once

#include "io/events/survey.hpp"
#include "reconstruction/checks/sample.hpp"
#include "reconstruction/models/model.hpp"

namespace stripmlem {

/// The way of the events to a model. They are scaled, checked, sampled and handed over in one
/// pass, a few at a time.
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
