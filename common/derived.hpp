// What is derived from events or from an image without an iteration.
#pragma once

#include <string>

#include "common/scanner.hpp"

namespace stripmlem {

/// The histogram of the events' direct estimates (ỹ, z̃).
Image direct_reconstruction(const Scanner& scanner, EventSpan events, int threads);

/// S at each pixel's centre.
Image sensitivity_image(const Scanner& scanner);

/// ρ = ρ′/S, and 0 where S is 0.
Image activity(const Scanner& scanner, const Image& rho);

/// 16 hexadecimal digits: the 64-bit FNV-1a hash of the pixels as little-endian doubles.
std::string digest(const Image& image);

}  // namespace stripmlem
