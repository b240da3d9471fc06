// What is derived from events or from an image without an iteration.
#pragma once

#include "common/iteration.hpp"

namespace stripmlem {

/// Adds to the histogram of the events' point estimates (ỹ, z̃).
void add_to_direct(const Scanner& scanner, EventSpan events, int threads, Image& image);

/// S at each pixel's centre.
Image sensitivity_image(const Scanner& scanner);

/// The pixels that the scanner can hardly see (docs/specification.md), which are left at 0 in the
/// activity. `acceptance` is the model's sensitivity without attenuation.
std::vector<bool> hidden_pixels(const Scanner& scanner, const Image& acceptance);

/// The middle of an image.
Image reframed(const Image& image, const Scanner& scanner);

}  // namespace stripmlem
