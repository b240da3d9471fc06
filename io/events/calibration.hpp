#pragma once

#include <array>

#include "common/event.hpp"

namespace stripmlem {

/// What is done to each event before it is used. The offsets are in mm, and are added after the
/// scaling.
struct Calibration {
  double dl_scale = 1;
  double dl_offset = 0;
  std::array<double, 2> z_offsets = {0, 0};

  bool operator==(const Calibration&) const = default;
  Event operator()(const Event& e) const {
    return {static_cast<float>(e.z_u + z_offsets[0]), static_cast<float>(e.z_d + z_offsets[1]),
            static_cast<float>(e.dl * dl_scale + dl_offset)};
  }
};

}  // namespace stripmlem
