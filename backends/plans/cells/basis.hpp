// The polynomials of the cells schedule (docs/kernels.md), in a cell's coordinates u.
#pragma once

#include <array>

#include "backends/plans/cells/rules.h"

namespace stripmlem::cells {

/// The monomials of degree <= 3 in u = (a, b, c), in the order
///
///   1,  a, b, c,  aa, ab, ac, bb, bc, cc,  aaa, aab, aac, abb, abc, acc, bbb, bbc, bcc, ccc.
///
/// The first kEdgeTerms are a quadratic's, from which the edge of an ellipse gets its squares.
inline constexpr int kTerms = 20;
inline constexpr int kEdgeTerms = 10;

using Point = std::array<double, 3>;

std::array<double, kTerms> monomials(const Point& u);

/// Interpolation in the cube [-1, 1]³: coefficient k is Σ_n weights[k][n]·f(nodes[n]).
struct Basis {
  std::array<Point, kTerms> nodes;
  std::array<std::array<float, kTerms>, kTerms> weights;
};

const Basis& basis();

}  // namespace stripmlem::cells
