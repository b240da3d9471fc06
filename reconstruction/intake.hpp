#pragma once

#include "common/survey.hpp"
#include "reconstruction/engine.hpp"
#include "reconstruction/sample.hpp"

namespace stripmlem {

/// The way of the events to an engine. They are scaled, checked, sampled and handed over in one
/// pass, a few at a time.
class Intake {
 public:
  /// All arguments outlive this.
  Intake(const Scanner& scanner, const Options& options, const Ranks& ranks, Engine& engine);

  void take(EventPiece piece, Survey& survey);

  /// Of this rank.
  std::uint64_t events() const { return events_; }
  /// These two are of all ranks.
  Events sample() const { return sample_.gather(); }
  Image direct() const;

 private:
  const Scanner& scanner_;
  const Options& options_;
  const Ranks& ranks_;
  Engine& engine_;
  Sample sample_;
  Image direct_;
  std::uint64_t events_ = 0;
};

}  // namespace stripmlem
