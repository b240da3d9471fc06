// What a reconstruction makes of the options that it is given.
#pragma once

#include "common/ranks.hpp"
#include "reconstruction/models/options.hpp"

namespace stripmlem {

/// The options with their defaults filled in.
/// A `model` that is still open is left to make_cheaper_model().
/// Throws InputError for one that is out of range, or that differs between the ranks.
Options checked(Options options, const Scanner& scanner, const Ranks& ranks);

/// The scanner that a model works on. Events from beyond a narrow image would pile up on its rim,
/// which only the paper's model is allowed, as it is to give the paper's images.
Scanner modelled(Scanner scanner, const Options& options);

/// Whether the scanner's image is all that the model works on, and so can be a later run's start.
bool can_resume(const Scanner& scanner, const Options& options);

/// For people: which corrections the options ask for.
std::string describe_corrections(const Scanner& scanner, const Options& options);

}  // namespace stripmlem
