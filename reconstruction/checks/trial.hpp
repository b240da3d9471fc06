#pragma once

#include <numbers>
#include <optional>

#include "reconstruction/models/binned/kernel.hpp"
#include "reconstruction/models/options.hpp"

namespace stripmlem {

/// A quick binned reconstruction of a sample over the whole scanner, to see how well it fits.
///
/// A quick model needs errors that are not much smaller than the scanner, so the events get as much
/// noise as they lack. It is the same noise on every machine.
class Trial {
 public:
  /// Nothing, for a scanner of a shape that allows no quick model.
  static std::optional<Trial> of(const Scanner& scanner, const Options& options);

  /// The misfit of the events, if their errors are the scanner's times `error_scale`. The fit ends
  /// as soon as that is below `enough`.
  double misfit(EventSpan events, double error_scale, double enough, int threads) const;

  /// The errors of the quick model, which are at least the scanner's.
  double sigma_z() const { return std::numbers::sqrt2 * plan_.bins.errors.sigma_m; }
  double sigma_dl() const { return plan_.bins.errors.sigma_l; }

 private:
  Trial(const Errors& given, binned::Plan plan, const Options& options);

  Errors given_;
  binned::Plan plan_;
  binned::Kernel kernel_;
};

}  // namespace stripmlem
