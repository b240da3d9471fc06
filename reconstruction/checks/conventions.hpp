#pragma once

#include <optional>

#include "common/errors/message.hpp"
#include "reconstruction/checks/sample_fit.hpp"

namespace stripmlem {

/// Throws InputError, with the remedy, if the events follow another convention or another scanner.
/// Returns a warning if they fit badly for no known cause. `samples` are after the calibration.
std::optional<Message> check_conventions(const Scanner& scanner, const Samples& samples,
                                         const Options& options, const Attenuation* attenuation);

}  // namespace stripmlem
