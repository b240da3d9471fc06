// The one verdict on the fit: events that the model cannot explain give no image.
#pragma once

#include "reconstruction/models/binned/projector.hpp"
#include "reconstruction/models/options.hpp"

namespace stripmlem {

/// Fits the projector's counts until their misfit is acceptable. Throws InputError, with the
/// possible remedies, if the fit converges before that. `counts` are the same before sharpening.
void judge_histogram(binned::Projector& projector, std::span<const float> counts,
                     const Options& options, double pixel, double misfit_of_sample);

/// The same for a list-mode model, of which only a sample's misfit is known.
void judge_sample(double misfit, const Options& options);

}  // namespace stripmlem
