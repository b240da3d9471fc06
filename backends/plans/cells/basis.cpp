#include "backends/plans/cells/basis.hpp"

#include <algorithm>
#include <cmath>

namespace stripmlem::cells {
namespace {

using Terms = std::array<double, kTerms>;

// scripts/constants.py derives these. They let the least of P's terms of degree 4 into the cubic.
constexpr std::array<Point, kTerms> kNodes = {{
    {0.1328, 0.1333, 0.1333},   {0.4181, -0.4180, 0.9871},   {-0.4264, -0.4515, -0.9668},
    {0.0212, 0.0203, -0.5105},  {-0.4180, 0.9871, 0.4181},   {-0.4304, 0.4313, 0.9611},
    {-0.6484, 0.6568, -0.6575}, {-0.4515, -0.9668, -0.4264}, {0.4278, -0.9658, 0.4497},
    {0.0203, -0.5105, 0.0212},  {0.9870, 0.4181, -0.4179},   {0.9610, -0.4303, 0.4313},
    {0.4498, 0.4277, -0.9658},  {0.4313, 0.9611, -0.4304},   {0.6672, 0.6672, 0.6672},
    {0.6568, -0.6575, -0.6484}, {-0.9668, -0.4264, -0.4515}, {-0.6575, -0.6484, 0.6568},
    {-0.9658, 0.4497, 0.4277},  {-0.5105, 0.0210, 0.0201},
}};

void subtract(Terms& f, double factor, const Terms& g) {
  for (int k = 0; k < kTerms; ++k) f.at(k) -= factor * g.at(k);
}

/// Inverts the nodes' Vandermonde matrix by Gauss-Jordan elimination.
Basis derive_basis() {
  Basis result{kNodes};
  std::array<Terms, kTerms> matrix{};
  std::array<Terms, kTerms> inverse{};
  for (int n = 0; n < kTerms; ++n) {
    matrix.at(n) = monomials(result.nodes.at(n));
    inverse.at(n).at(n) = 1;
  }
  for (int k = 0; k < kTerms; ++k) {
    const auto size = [k](const Terms& row) { return std::abs(row.at(k)); };
    const auto pivot =
        std::ranges::max_element(matrix.begin() + k, matrix.end(), {}, size) - matrix.begin();
    std::swap(matrix.at(k), matrix.at(pivot));
    std::swap(inverse.at(k), inverse.at(pivot));
    for (int n = 0; n < kTerms; ++n) {
      const double factor = n == k ? 0 : matrix.at(n).at(k) / matrix.at(k).at(k);
      subtract(matrix.at(n), factor, matrix.at(k));
      subtract(inverse.at(n), factor, inverse.at(k));
    }
  }
  for (int k = 0; k < kTerms; ++k) {
    for (int n = 0; n < kTerms; ++n) {
      result.weights.at(k).at(n) = static_cast<float>(inverse.at(k).at(n) / matrix.at(k).at(k));
    }
  }
  return result;
}

}  // namespace

std::array<double, kTerms> monomials(const Point& u) {
  const auto [a, b, c] = u;
  return {1,         a,         b,         c,         a * a,     a * b,     a * c,
          b * b,     b * c,     c * c,     a * a * a, a * a * b, a * a * c, a * b * b,
          a * b * c, a * c * c, b * b * b, b * b * c, b * c * c, c * c * c};
}

const Basis& basis() {
  static const Basis derived = derive_basis();
  return derived;
}

}  // namespace stripmlem::cells
