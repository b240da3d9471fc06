// NRRD, for 2D images.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "io/images/image_file.hpp"
#include "io/matrix.hpp"

namespace stripmlem {

/// Where an image lies, in mm and as (z, y), as far as its file tells.
struct ImageGeometry {
  std::optional<std::array<double, 2>> pixel, centre;
  bool has_unit = true;  ///< If not, it may be in metres.
  bool has_space =
      true;  ///< Whether it is placed by the fields of a space, or by those of its axes.
};

struct NrrdHeader {
  Matrix matrix;          ///< Without its data.
  std::size_t size = 0;   ///< Bytes before attached data.
  std::string data_file;  ///< Empty if the data is attached.
  std::string content;
  bool is_gzipped = false;
  bool is_text = false;
  bool bottom_up = false;
  bool right_to_left = false;
  ImageGeometry geometry;
};

NrrdHeader parse_nrrd_header(std::string_view bytes, const std::string& name);

/// The `size` bytes that gzipped `data` hold. Throws InputError if they are broken, or hold another
/// number.
std::string gunzip(std::string_view data, std::size_t size, const std::string& name);

/// What precedes an image's doubles. It places pixel centres at their (z, y) in mm.
std::string nrrd_header(const Scanner& scanner, const std::string& content = "",
                        const ImageNotes& notes = {});

}  // namespace stripmlem
