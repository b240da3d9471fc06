#pragma once

#include <vector>

namespace stripmlem {

/// One shape of a phantom. Lengths are in mm.
struct Shape {
  enum class Kind { kEllipse, kRectangle, kPoint };

  Kind kind;
  double z;
  double y;
  double a;        ///< Half-axis or half-side along z, before the rotation.
  double b;        ///< The same along y.
  double degrees;  ///< Counter-clockwise, with z to the right and y up.
  double density;  ///< Per mm². For a point: its weight, as density × area.
};

struct Phantom {
  std::vector<Shape> shapes;
  /// Where shapes overlap, their densities add. Otherwise the first shape sets the density.
  bool additive = false;
};

/// The phantom of the paper.
inline Phantom paper_phantom() {
  constexpr Shape::Kind kEllipse = Shape::Kind::kEllipse;
  return {{{kEllipse, 0, 0, 30, 60, 0, 0.3},
           {kEllipse, 50, -62, 10, 33, -40, 0.3},
           {kEllipse, -50, -63, 20, 33, 45, 0.5},
           {kEllipse, 60, 65, 13, 14, 0, 0.5},
           {kEllipse, 35, 55, 12, 12, 0, 0.7},
           {kEllipse, 0, 0, 120, 110, 0, 0.1}}};
}

}  // namespace stripmlem
