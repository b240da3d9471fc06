// Images in the format of their path's extension (docs/formats.md).
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "common/scanner.hpp"

namespace stripmlem {

/// Keys and values that say how an image was made. Only an NRRD file keeps them.
using ImageNotes = std::vector<std::pair<std::string, std::string>>;

/// Throws InputError unless write_image() knows the extension.
void check_image_extension(const std::string& path);

/// `image` has the scanner's shape. All formats but PNG keep every bit.
void write_image(const std::string& path, const Scanner& scanner, const Image& image,
                 const ImageNotes& notes = {});

/// The same for an activity, which an NRRD file then says that it is.
void write_activity(const std::string& path, const Scanner& scanner, const Image& image,
                    const ImageNotes& notes = {});

/// Reads .npy, NRRD or text. Throws InputError for anything broken.
Image read_image(const std::string& path);
Image decode_image(std::string_view bytes, const std::string& path);
/// Reads two images. Throws InputError if their files say that they lie differently.
std::array<Image, 2> read_alike(const std::string& first, const std::string& second);

/// Reads an input such as an attenuation map. Throws InputError if its file says that it lies
/// elsewhere than the scanner's pixels, or that it is an activity.
Image read_on_grid(const std::string& path, const Scanner& scanner);
/// The same for an image to continue from, which must also have the scanner's shape.
Image read_start(const std::string& path, const Scanner& scanner);

}  // namespace stripmlem
