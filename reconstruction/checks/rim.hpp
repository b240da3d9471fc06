#pragma once

#include <optional>
#include <string>

#include "reconstruction/models/options.hpp"

namespace stripmlem {

/// A warning, if the pixels that may hold activity end inside the source, and the events from
/// beyond have piled up on their rim. They end at the image's edge, and where the `start` is 0.
std::optional<Message> rim_warning(const Scanner& scanner, const std::optional<Image>& start,
                                   const Reconstruction& state);

}  // namespace stripmlem
