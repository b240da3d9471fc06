#include "backends/plans/cells/grid.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace stripmlem::cells {
namespace {

constexpr std::size_t kSamples = 4096;
constexpr double kMaxClasses = 250'000;

/// One coordinate of a sample of the events.
struct Extent {
  double low, high;  ///< With room for the events that the sample missed.
  double bulk;       ///< The width of a uniform distribution that is about as dense.

  explicit Extent(std::vector<double> values) {
    std::ranges::sort(values);
    const auto at = [&](std::size_t permille) { return values[values.size() * permille / 1000]; };
    bulk = 1.4 * (at(900) - at(100));
    low = at(1) - 0.25 * bulk;
    high = at(998) + 0.25 * bulk;
  }
};

}  // namespace

CellGrid::CellGrid(const Scanner& scanner)
    : per_diameter(0.5 / scanner.radius),
      per_pixel(1 / scanner.pixel),
      middle_row((scanner.rows() - 1) / 2.0),
      middle_col((scanner.cols() - 1) / 2.0),
      half_width(std::sqrt(kEllipseCut / 2) * scanner.sigma_z / scanner.pixel),
      half_height(std::sqrt(kEllipseCut / 4) * scanner.sigma_dl / scanner.pixel) {}

ClassBox CellGrid::box(int number) const {
  const int subcolumn = number % subcolumns;
  const int angle = number / subcolumns % angles;
  const int band = number / subcolumns / angles;
  return {row0 + (band + 0.5) * band_rows,
          {0, t0 + (angle + 0.5) * angle_step, (subcolumn + 0.5) / subcolumns},
          {band_rows / 2, angle_step / 2, 0.5 / subcolumns}};
}

CellGrid choose_grid(const Scanner& scanner, EventSpan events) {
  CellGrid grid(scanner);
  std::vector<double> rows, slopes, cols;
  const std::size_t stride = events.size() / kSamples + 1;
  for (std::size_t i = 0; i < events.size(); i += stride) {
    const PointEstimate e = grid.estimate(events[i]);
    if (std::abs(e.row - grid.middle_row) > grid.middle_row + grid.half_height ||
        std::abs(e.col - grid.middle_col) > grid.middle_col + grid.half_height + grid.half_width) {
      continue;
    }
    rows.push_back(e.row);
    slopes.push_back(e.t);
    cols.push_back(e.col);
  }
  if (rows.empty() || events.size() > UINT32_MAX) return grid;
  const auto count = static_cast<double>(rows.size() * stride);
  const Extent row(rows), t(slopes), col(cols);

  // Steps of one σ: along the ellipse, of its tip as it turns, and across it. Turning also shortens
  // it, which limits the step of a stout one.
  const double sigma_y = grid.half_height / 3;
  const double sigma_w = grid.half_width / 3;
  const double sigma_t = std::min(sigma_w / grid.half_height * 2, 0.5);
  const double volume = std::max(row.bulk / sigma_y, 0.3) * std::max(t.bulk / sigma_t, 0.3) *
                        std::max(col.bulk / sigma_w, 0.3);
  // Smaller cells have fewer corrections per event, and more work per cell. The fastest step falls
  // slowly with the events per σ³. The longest one keeps 200 iterations within 1e-4 of `simd`'s,
  // and rises with them, since the events' errors average out.
  const double density = count / volume / 500;
  const double longest = 0.255 * std::pow(std::max(density, 1.0), 0.13);
  const double step = std::clamp(0.52 * std::pow(density, -0.16), 0.1, longest);
  grid.subcolumns =
      static_cast<int>(std::clamp(std::ceil(0.85 / (step * sigma_w)), 1.0, kMaxClasses));
  grid.band_rows = step * sigma_y;
  grid.angle_step = step * sigma_t;
  grid.row0 = std::max(row.low, -grid.half_height) - grid.band_rows / 2;
  grid.t0 = t.low - grid.angle_step / 2;
  const double last_row = std::min(row.high, 2 * grid.middle_row + grid.half_height);
  const double bands = std::ceil((last_row - grid.row0) / grid.band_rows);
  const double angles = std::ceil((t.high - grid.t0) / grid.angle_step);
  if (bands * angles * grid.subcolumns > kMaxClasses) return grid;
  grid.bands = static_cast<int>(bands);
  grid.angles = static_cast<int>(angles);
  // A Gaussian's effective length is 2√π·σ.
  grid.spread =
      std::hypot(row.bulk / (3.5 * sigma_y), 1.0) * std::hypot(col.bulk / (3.5 * sigma_w), 1.0);
  return grid;
}

}  // namespace stripmlem::cells
