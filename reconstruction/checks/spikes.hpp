// A spike is an exact value that is far more frequent than its neighbours. No measurement with an
// error gives one, but a fit that failed and stored 0 does, and so does a hit that was clamped to a
// strip's end.
#pragma once

#include <string>
#include <vector>

#include "common/scanner.hpp"
#include "io/events/calibration.hpp"

namespace stripmlem {

/// The two kinds of spike that are left out. All events here are after the calibration.
class Spikes {
 public:
  /// None, so far. Without `seeks_zeros`, a 0 is a value like any other.
  Spikes(const Scanner& scanner, const Calibration& calibration, bool seeks_zeros);

  /// Whether some data could make the event part of a spike.
  bool suspects(const Event& e) const { return zeros_of(e) != 0 || ends_of(e) != 0; }
  /// A quick test, which is false only if suspects() is for every event.
  bool may_suspect(EventSpan events) const;

  /// Finds the spikes of a sample, in place of the earlier ones.
  void find(EventSpan sample);
  bool empty() const { return ends_ == 0 && zeros_.empty(); }
  bool holds(const Event& e) const { return (ends_of(e) & ends_) != 0 || is_failed_fit(e); }
  bool is_failed_fit(const Event& e) const;
  /// Those, as in "z_u = z_d = 0".
  std::string failed_fits() const;

 private:
  unsigned zeros_of(const Event& e) const;  ///< A bit for each of z_u, z_d and Δl.
  unsigned ends_of(const Event& e) const;   ///< A bit for each end of each strip.

  Scanner scanner_;
  bool seeks_zeros_;
  Event zero_;
  float tolerance_;  ///< Of an end, which a change of unit may have rounded.
  std::vector<unsigned> zeros_;
  unsigned ends_ = 0;
};

/// Throws InputError, with its value, for any other spike in a sample.
void refuse_spikes(const Scanner& scanner, const Calibration& calibration, EventSpan sample);

}  // namespace stripmlem
