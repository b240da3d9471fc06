#include "backends/plans/cells/footprint.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/kernel/scalar.hpp"
#include "common/platform/isa.hpp"

namespace stripmlem::cells {
namespace {

constexpr int kProbes = 8;

/// Points that fill the cube evenly: steps of irrational size along each axis.
Point probe_point(int i) {
  const auto along = [i](double prime) {
    return 2 * std::fmod((i + 1) * std::sqrt(prime), 1.0) - 1;
  };
  return {along(2), along(3), along(7)};
}

double square(double x) { return x * x; }

/// Adds `weight` times `values` to `sums`.
[[gnu::always_inline]] inline void add_scaled(float weight, const float* values, int count,
                                              float* sums) {
#pragma omp simd
  for (int i = 0; i < count; ++i) sums[i] += weight * values[i];
}

/// What each node's value counts for in the cubic at each probe, and in each term of the quadratic.
struct NodeWeights {
  std::array<std::array<float, kProbes>, kTerms> cubic{};
  std::array<std::array<float, kTerms>, kTerms> quadratic{};

  NodeWeights() {
    for (int n = 0; n < kTerms; ++n) {
      std::array<float, kTerms>& f = quadratic.at(n);
      for (int k = 0; k < kTerms; ++k) f.at(k) = basis().weights.at(k).at(n);
      for (int probe = 0; probe < kProbes; ++probe) {
        cubic.at(n).at(probe) = static_cast<float>(
            std::inner_product(f.begin(), f.end(), monomials(probe_point(probe)).begin(), 0.0));
      }
      drop_cubic_terms(f.data());
    }
  }
};

/// P·cos²θ of one event over the footprint, without the cut, and 9 - Q.
template <class K>
[[gnu::always_inline]] inline void evaluate(const ScannerMetrics m, const PackedEvent& event,
                                            const Footprint& f, float* values, float* slack) {
  const auto e = K::event_terms(m, event);
  const float* row = f.row.data();
  const float* col = f.col.data();
  const auto size = static_cast<int>(f.row.size());
  SM_VECTORISE
  for (int i = 0; i < size; ++i) {
    const auto r = K::make_row(m, e, row[i]);
    const float beta = K::beta_at(m, r, col[i]);
    values[i] = K::uncut_value(m, e, r, beta);
    slack[i] = K::slack_at(r, beta);
  }
}

}  // namespace

Footprint outline(const CellGrid& grid, const ClassBox& box) {
  enum Kind { kOuter, kEdge, kInner };
  struct Pixel {
    Kind kind;
    int col, row;
  };
  const double steepest = std::abs(box.middle.t) + box.half.t;
  const double flattest = std::max(std::abs(box.middle.t) - box.half.t, 0.0);
  // Half of the row at a distance from ỹ, or a negative number if the ellipse ends before it.
  const auto half_row = [&](double dy, double t) {
    const double width2 = 1 - square(dy / grid.half_height) * (1 + t * t);
    return width2 < 0 ? -1 : grid.half_width * std::sqrt(width2);
  };
  constexpr double kRounding = 1e-6;
  const double height = grid.half_height + box.half.y + 1;
  std::vector<Pixel> pixels;
  for (int row = static_cast<int>(std::max(box.row - height, 0.0));
       row <= std::min(box.row + height, 2 * grid.middle_row); ++row) {
    const double y = box.row - row;
    const double axis = box.middle.w + y * box.middle.t;
    const double slack = box.half.w + std::abs(y) * box.half.t + kRounding;
    const double longest = half_row(std::max(std::abs(y) - box.half.y - kRounding, 0.0), flattest);
    const double shortest = half_row(std::abs(y) + box.half.y + kRounding, steepest);
    const double central = half_row(y, box.middle.t);
    if (longest < 0) continue;
    for (auto col = static_cast<int>(std::ceil(axis - longest - slack));
         col <= axis + longest + slack; ++col) {
      const double x = std::abs(col - axis);
      pixels.push_back({x + slack < shortest ? kInner : x <= central ? kEdge : kOuter, col, row});
    }
  }
  Footprint f;
  if (pixels.empty()) return f;
  const auto [left, right] = std::ranges::minmax(pixels, {}, &Pixel::col);
  const int top = pixels.front().row;
  f.box = {top, pixels.back().row - top + 1, left.col, right.col - left.col + 1};
  f.size = static_cast<int>(pixels.size());

  // A counting sort by kind and column, so that one pixel's vector of cells never overlaps the next
  // one's in memory.
  const auto key = [&](const Pixel& p) { return p.kind * f.box.cols + p.col - f.box.col0; };
  std::vector<int> places(3 * static_cast<std::size_t>(f.box.cols));
  for (const Pixel& p : pixels) ++places[key(p)];
  std::exclusive_scan(places.begin(), places.end(), places.begin(), 0);
  f.outer = places[f.box.cols];
  f.edge = places[2 * static_cast<std::size_t>(f.box.cols)];
  const int padded = (f.size + kFootprintPadding - 1) / kFootprintPadding * kFootprintPadding;
  f.row.resize(padded);
  f.col.resize(padded);
  for (const Pixel& p : pixels) {
    const int place = places[key(p)]++;
    f.row[place] = static_cast<float>(p.row);
    f.col[place] = static_cast<float>(p.col);
  }
  std::fill(f.row.begin() + f.size, f.row.end(), f.row.front());
  std::fill(f.col.begin() + f.size, f.col.end(), f.col.front());
  return f;
}

PackedEvent event_at(const ClassBox& box, const Footprint& footprint, const Point& u) {
  const Axis axis = box.at(u);
  const int anchor = footprint.box.row0 + footprint.box.rows / 2;
  return {static_cast<float>(axis.t), static_cast<float>(anchor - box.row + axis.y),
          static_cast<float>(axis.w + axis.y * axis.t), static_cast<unsigned int>(anchor) << 16};
}

InterpolationError measure_error(const ScannerMetrics& metrics, const ClassBox& box,
                                 const Footprint& f) {
  static const NodeWeights weights;
  const auto size = static_cast<int>(f.row.size());
  std::vector<float> at_nodes(static_cast<std::size_t>(kTerms) * size);
  std::vector<float> exact(size), slack(size), cubic(size), edge(size);
  std::vector<float> terms(static_cast<std::size_t>(kEdgeTerms) * size);  // Then the squares.
  double error = 0;
  double norm = 0;
  with_best_isa([&](auto traits) {
    using K = ScalarKernel<true, decltype(traits)::kHasFma, false>;
    for (int n = 0; n < kTerms; ++n) {
      evaluate<K>(metrics, event_at(box, f, basis().nodes[n]), f, &at_nodes[n * size],
                  slack.data());
    }
    for (int k = 0; k < kEdgeTerms; ++k) {
      for (int n = 0; n < kTerms; ++n)
        add_scaled(weights.quadratic[n][k], &at_nodes[n * size], f.edge, &terms[k * size]);
    }
    for (int i = 0; i < f.edge; ++i) {
      std::array<float, kEdgeTerms> one;
      for (int k = 0; k < kEdgeTerms; ++k) one[k] = terms[k * size + i];
      fit_square(one.data(), std::sqrt(edge_curvature(one.data())));
      for (int k = 0; k < 5; ++k) terms[k * size + i] = one[k];
    }
    for (int probe = 0; probe < kProbes; ++probe) {
      const Point u = probe_point(probe);
      evaluate<K>(metrics, event_at(box, f, u), f, exact.data(), slack.data());
      std::ranges::fill(cubic, 0.0f);
      for (int n = 0; n < kTerms; ++n)
        add_scaled(weights.cubic[n][probe], &at_nodes[n * size], size, cubic.data());
      std::copy_n(terms.begin(), size, edge.begin());
      for (int k = 0; k < 3; ++k)
        add_scaled(static_cast<float>(u[k]), &terms[(k + 1) * size], f.edge, edge.data());
      float errors = 0, values = 0;
#pragma omp simd reduction(+ : errors, values)
      for (int i = 0; i < f.size; ++i) {
        const float core = i >= f.outer ? 1 : 0;
        const float inside = slack[i] >= 0 ? 1 : 0;
        const float off = core * cubic[i] +
                          (inside - core) * (edge[i] * edge[i] + terms[4 * size + i]) -
                          inside * exact[i];
        errors += off * off;
        values += exact[i] * exact[i];
      }
      error += errors;
      norm += values;
    }
  });
  error += square(3e-7) * norm;  // Float rounding, which the kernel here shares with the nodes.
  return {std::sqrt(error / norm), std::sqrt(error / (kProbes * f.size))};
}

}  // namespace stripmlem::cells
