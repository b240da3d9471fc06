// Images in the format of their path's ending (docs/formats.md).
#pragma once

#include <string>
#include <string_view>

#include "common/scanner.hpp"

namespace stripmlem {

/// Throws InputError unless write_image() knows the ending.
void check_image_ending(const std::string& path);

/// `image` has the scanner's shape. All formats but PNG keep every bit.
void write_image(const std::string& path, const Scanner& scanner, const Image& image);

/// Reads .npy, NRRD or text. Throws InputError for anything broken.
Image read_image(const std::string& path);
Image decode_image(std::string_view bytes, const std::string& path);

}  // namespace stripmlem
