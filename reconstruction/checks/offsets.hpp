#pragma once

#include "io/events/calibration.hpp"
#include "reconstruction/checks/sample_fit.hpp"

namespace stripmlem {

struct FittedOffsets {
  Calibration calibration;  ///< In whole mm. An offset that the events do not ask for is 0.
  double misfit;
};

/// The offsets of Δl, z_u and z_d with which the events fit the scanner best.
///
/// An offset mostly looks like a moved source. It shows only because the strips end: which angles
/// they accept depends on where the source really is.
FittedOffsets fit_offsets(const SampleFit& trial, const Samples& samples, int threads);

}  // namespace stripmlem
