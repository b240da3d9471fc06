#pragma once

#include <algorithm>
#include <numbers>
#include <optional>

#include "io/events/cut.hpp"
#include "reconstruction/models/binned/kernel.hpp"
#include "reconstruction/models/options.hpp"

namespace stripmlem {

/// Samples of the events and of the delayed window's.
struct Samples {
  Events events, delayed;
  double delayed_share = 0;  ///< The number of all delayed events over that of the others.

  /// The same with a function applied to each event.
  template <class Change>
  Samples changed(const Change& change) const {
    Samples other = *this;
    for (Events* some : {&other.events, &other.delayed})
      std::ranges::transform(*some, some->begin(), change);
    return other;
  }
};

/// A quick binned reconstruction of a sample over the whole scanner, to see how well it fits.
///
/// A quick model needs errors that are not much smaller than the scanner, so the events get as much
/// noise as they lack. It is the same noise on every machine.
class SampleFit {
 public:
  /// Nothing, for a scanner of a shape that allows no quick model.
  static std::optional<SampleFit> of(const Scanner& scanner, const Options& options,
                                     const Efficiency& efficiency);

  /// The misfit of the events, if their errors are the scanner's times `error_scale`. The fit ends
  /// as soon as that is below `enough`.
  double misfit(const Samples& samples, double error_scale, double enough, int threads) const;

  /// How much of a misfit the quick model itself may cause.
  double uncertainty(const Samples& samples) const;

  /// The errors of the quick model, which are at least the scanner's.
  double sigma_z() const { return std::numbers::sqrt2 * plan_.bins.errors.sigma_m; }
  double sigma_dl() const { return plan_.bins.errors.sigma_l; }

 private:
  SampleFit(const Scanner& scanner, binned::BinnedPlan plan, const Options& options);
  Cut cut_of(EventSpan events, double error_scale) const;

  Scanner scanner_;
  double scatter_;
  binned::BinnedPlan plan_;
  binned::Kernel kernel_;
};

}  // namespace stripmlem
