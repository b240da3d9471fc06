#pragma once

#include <optional>

#include "common/errors/message.hpp"
#include "reconstruction/checks/sample_fit.hpp"

namespace stripmlem {

/// Throws InputError, with the remedy, if the events follow another convention or another scanner.
/// Otherwise it returns their misfit, or 0 if a sample cannot tell it from none. `samples` are
/// after the calibration.
double check_conventions(const Scanner& scanner, const Samples& samples, const Options& options,
                         const Efficiency& efficiency);

}  // namespace stripmlem
