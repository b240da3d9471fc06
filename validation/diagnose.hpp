#pragma once

#include <string>

#include "common/image.hpp"

namespace stripmlem {

/// Help for the author of a kernel whose `image` is wrong: its worst pixel, and whether it is
/// flipped, transposed, scaled or not written. `rho` went into the iteration. Each remark starts
/// with "; ".
std::string diagnose(const Image& image, const Image& expected, const Image& rho);

}  // namespace stripmlem
