// S′ is an integral over events, written here over t, ỹ and the middle m of the two hits:
// dz_u·dz_d·dΔl = 4R·s·dt·dỹ·dm. For one row and one t, P depends on z and m only through
// β = z - m - y·t. So one running integral over β serves all pixels of the row, and finer pixels
// add only rows and look-ups. Mirror images give the other half of the rows, and the negative t.
#include "reconstruction/models/fiducial.hpp"
#include "common/errors/message.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "common/kernel/scalar.hpp"
#include "common/platform/machine.hpp"

namespace stripmlem {
namespace {

constexpr int kBetaSteps = 96;       // Steps across the ellipse.
constexpr int kChordSteps = 12;      // Steps along each of its chords.
constexpr double kHitStep = 0.1;     // How far a hit moves from one angle to the next, in σ_z.
constexpr double kMaxAngles = 4096;  // A longer step is taken if there would be more angles.
constexpr double kMaxSlopeStep = 0.02;

/// ∫ P·4R·s dỹ dβ up to a β, for one row and angle.
class RunningIntegral {
 public:
  RunningIntegral(const Scanner& scanner, double y, double t)
      : reach_(scanner.sigma_z * std::sqrt(kEllipseCut / 2)) {
    const double r = scanner.radius;
    const double per_z = 1 / (scanner.sigma_z * scanner.sigma_z);
    const double per_l = 1 / (scanner.sigma_dl * scanner.sigma_dl);
    const double s2 = 1 + t * t;
    // The products of the specification, as far as they do not depend on β and dy.
    const double aa = 2 * (y * y + r * r) * s2 * s2 * per_z + 4 * y * y * s2 * t * t * per_l;
    const double m_beta = -2 * y * s2 * per_z;
    const double m_dy = 4 * y * s2 * t * per_l;
    const double n_beta = 2 * t * m_beta;
    const double n_dy = 4 * y * s2 * (1 + 2 * t * t) * per_l;
    const double factor = 4 * r * std::sqrt(s2) * per_z /
                          (2 * std::numbers::pi * std::numbers::pi * scanner.sigma_dl);

    const double step = 2 * reach_ / kBetaSteps;
    for (int i = 0; i < kBetaSteps; ++i) {
      const double beta = (i + 0.5) * step - reach_;
      const double chord =
          2 * std::sqrt((kEllipseCut - 2 * beta * beta * per_z) / (4 * s2 * per_l));
      double sum = 0;
      for (int j = 0; j < kChordSteps; ++j) {
        const double dy = chord * ((j + 0.5) / kChordSteps - 0.5);
        const double q = 2 * beta * beta * per_z + 4 * dy * dy * s2 * per_l;
        const double m = m_beta * beta + m_dy * dy;
        const double n = aa + n_beta * beta + n_dy * dy;
        // The C library's exponential differs between machines, and bitwise mode needs one S′.
        const auto exponent = static_cast<float>((m * m / n - q) * (std::numbers::log2e / 2));
        sum += ScalarKernel<false, false, false>::exp2_polynomial(exponent) / std::sqrt(n);
      }
      sums_.at(i + 1) = sums_.at(i) + sum * factor * step * chord / kChordSteps;
    }
  }

  double up_to(double beta) const {
    const double place = (beta + reach_) * (kBetaSteps / (2 * reach_));
    if (place <= 0) return 0;
    if (place >= kBetaSteps) return sums_.back();
    const auto i = static_cast<std::size_t>(place);
    return sums_[i] + (place - static_cast<double>(i)) * (sums_[i + 1] - sums_[i]);
  }

 private:
  double reach_;
  std::array<double, kBetaSteps + 1> sums_{};
};

}  // namespace

SystemModel find_system_model(const std::string& name) {
  if (name == "paper") return SystemModel::kPaper;
  if (name == "fiducial") return SystemModel::kFiducial;
  if (name == "binned") return SystemModel::kBinned;
  refuse("{} is '{}'; choose from: paper, fiducial, binned", option::kModel, name);
}

double fiducial_reach(const Scanner& scanner) {
  const double reach = scanner.length / 2 - scanner.sigma_z;
  if (reach > 0) return reach;
  refuse(
      "the fiducial model leaves out {:g} mm at each end, which is all of strips of {:g} "
      "mm; use {}",
      scanner.sigma_z, scanner.length, option::kPaperModel);
}

std::uint64_t cut_to_fiducial(const Scanner& scanner, Events& events, std::size_t first) {
  const double reach = fiducial_reach(scanner);
  const auto end = std::remove_if(events.begin() + static_cast<std::ptrdiff_t>(first), events.end(),
                                  [reach](const Event& e) { return !is_fiducial(e, reach); });
  const std::size_t cut = events.end() - end;
  events.erase(end, events.end());
  return cut;
}

Image fiducial_sensitivity(const Scanner& scanner, int threads) {
  check(scanner);
  const Grid grid(scanner);
  const double reach = fiducial_reach(scanner);
  const double steps = std::max(
      {reach / (kHitStep * scanner.sigma_z), reach / scanner.radius / kMaxSlopeStep, 16.0});
  const auto angles = static_cast<int>(std::min(std::ceil(steps), kMaxAngles));
  const double step = reach / scanner.radius / angles;
  Image image = scanner.image();
#pragma omp parallel for num_threads(threads > 0 ? threads : default_threads())
  for (int row = 0; row < (grid.rows + 1) / 2; ++row) {
    const double y = grid.y(row);
    for (int angle = 0; angle < angles; ++angle) {
      const double t = (angle + 0.5) * step;
      // Both hits are kept if |m| is below this.
      const double middles = reach - scanner.radius * t;
      const RunningIntegral integral(scanner, y, t);
      for (int col = 0; col < grid.cols; ++col) {
        const double beta = grid.z(col) - y * t;
        image(row, col) += step * (integral.up_to(beta + middles) - integral.up_to(beta - middles));
      }
    }
    for (int col = 0; col < (grid.cols + 1) / 2; ++col) {
      const int mirror = grid.cols - 1 - col;
      const double both = image(row, col) + image(row, mirror);
      for (const int r : {row, grid.rows - 1 - row}) image(r, col) = image(r, mirror) = both;
    }
  }
  return image;
}

}  // namespace stripmlem
