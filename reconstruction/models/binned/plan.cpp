#include "reconstruction/models/binned/plan.hpp"

#include <algorithm>
#include <array>
#include <climits>
#include <cmath>
#include <numbers>
#include <utility>

#include "common/platform/workers.hpp"

namespace stripmlem::binned {
namespace {

// Smaller factors become 0, so that no product of them is denormal.
constexpr double kLeastMass = 1e-7;
constexpr double kLeastWeight = 1e-9;

/// A Gaussian that is cut off at ±kReach.
class Gaussian {
 public:
  Gaussian() {
    double once = 0;
    for (int i = 0; i < kSteps; ++i) {  // Each integral is exact for a parabola through the step.
      const double start = density(i), middle = density(i + 0.5), end = density(i + 1);
      sums_.at(i + 1) =
          sums_.at(i) + slopes_.at(i) + once / 2 + (9 * start + 12 * middle - end) / 120;
      slopes_.at(i + 1) = slopes_.at(i) + once + (start + 2 * middle) / 6;
      once += (start + 4 * middle + end) / 6;
    }
    for (double& slope : slopes_) slope /= once;
    for (double& sum : sums_) sum /= once;
  }

  /// Calls `set(i, mass)` for `count` bins of width `step`, of which the first starts at `from`. A
  /// bin takes from an event as shared_counts() does, and then as sharpened() does. At the cut, it
  /// takes no more than its neighbour has.
  template <class Set>
  void spread(double from, double step, int count, double sharpening, const Set& set) const {
    from = (from + kReach) * kStepsPerSigma;
    step *= kStepsPerSigma;
    const auto at = [&](int edge) { return thrice_integrated(from + edge * step); };
    std::array<double, 4> f = {0, at(-1), at(0), at(1)};
    std::array<double, 3> shared{}, taken{};
    for (int i = -2; i < count; ++i) {  // They end at bins i + 2 and i + 1.
      f = {f[1], f[2], f[3], at(i + 4)};
      const bool is_reached = i + 2 < count && from + (i + 1) * step < kSteps;
      shared = {shared[1], shared[2],
                is_reached ? (f[3] - f[0] - 3 * (f[2] - f[1])) / (step * step) : 0};
      taken = {taken[1], taken[2], std::min({sharpening * shared[1], shared[0], shared[2]})};
      const double mass = shared[0] + 2 * taken[1] - taken[0] - taken[2];
      if (i >= 0) set(i, mass > kLeastMass ? static_cast<float>(mass) : 0.0f);
    }
  }

 private:
  static constexpr int kSteps = 256;
  static constexpr double kStepsPerSigma = kSteps / (2 * kReach);

  /// By Hermite's interpolation. `place` is in steps from the lower cut.
  double thrice_integrated(double place) const {
    if (place <= 0) return 0;
    if (const double past = place - kSteps; past >= 0)
      return sums_.back() + past * (slopes_.back() + past / 2);
    const auto i = static_cast<int>(place);
    const double f = place - i;
    const double rise = sums_[i + 1] - sums_[i];
    return sums_[i] +
           f * (rise + (1 - f) * ((1 - f) * (slopes_[i] - rise) - f * (slopes_[i + 1] - rise)));
  }

  static double density(double place) {
    const double x = place / kStepsPerSigma - kReach;
    double series = 1;  // e^(x²/2).
    for (int n = 60; n > 0; --n) series = 1 + series * (0.5 * x * x) / n;
    return 1 / series;
  }

  std::array<double, kSteps + 1> sums_{}, slopes_{};
};

const Gaussian& gaussian() {
  static const Gaussian table;
  return table;
}

int whole_blocks(int count) { return (count + kBlock - 1) / kBlock * kBlock; }

/// `value(row, column)` is the matrix. `rows` is a multiple of kBlock.
template <class Value>
Band make_band(int rows, int columns, const Value& value) {
  Band band;
  for (int top = 0; top < rows; top += kBlock) {
    const auto is_empty = [&](int column) {
      for (int row = top; row < top + kBlock; ++row) {
        if (value(row, column) != 0) return false;
      }
      return true;
    };
    int first = 0;
    int end = columns;
    while (end > 0 && is_empty(end - 1)) --end;
    while (first < end && is_empty(first)) ++first;
    band.blocks.push_back({first, end - first, band.values.size()});
    for (int column = first; column < end; ++column) {
      for (int row = top; row < top + kBlock; ++row) band.values.push_back(value(row, column));
    }
  }
  return band;
}

/// The blur of sources at `centres` into the bins of an axis, and its transpose.
std::pair<Band, Band> make_blur(const std::vector<double>& centres, double sigma, const Axis& axis,
                                double sharpening) {
  const int sources = whole_blocks(static_cast<int>(centres.size()));
  std::vector<float> masses(static_cast<std::size_t>(sources) * axis.count);
  const auto mass = [&](int bin, std::size_t source) -> float& {
    return masses[source * axis.count + bin];
  };
  for (std::size_t source = 0; source < centres.size(); ++source) {
    gaussian().spread((axis.low() - centres[source]) / sigma, axis.step / sigma, axis.count,
                      sharpening, [&](int bin, float value) { mass(bin, source) = value; });
  }
  return {make_band(axis.count, sources, mass),
          make_band(sources, axis.count, [&](int source, int bin) { return mass(bin, source); })};
}

std::vector<Accepted> accepted_by_pixel(const Scanner& scanner) {
  const Grid grid(scanner);
  std::vector<Accepted> all(static_cast<std::size_t>(grid.rows) * grid.cols);
  for (int row = 0; row < grid.rows; ++row) {
    for (int col = 0; col < grid.cols; ++col) {
      all[row * grid.cols + col] = accepted_slopes(scanner, grid.y(row), grid.z(col));
    }
  }
  return all;
}

/// (1/π) ∫ dθ over the accepted slopes of the hat function about `t`, by Gauss's two-point rule.
float hat_weight(double t, double step, Accepted accepted) {
  double sum = 0;
  for (const double start : {t - step, t}) {
    const double from = std::max(start, accepted.low);
    const double half = (std::min(start + step, accepted.high) - from) / 2;
    if (half <= 0) continue;
    for (const double side : {-std::numbers::inv_sqrt3, std::numbers::inv_sqrt3}) {
      const double x = from + half * (1 + side);
      sum += half * (step - std::abs(x - t)) / (step * (1 + x * x));
    }
  }
  return static_cast<float>(sum * std::numbers::inv_pi);
}

Interval join(Interval a, Interval b) {
  if (a.width == 0 || b.width == 0) return a.width == 0 ? b : a;
  const int first = std::min(a.first, b.first);
  return {first, std::max(a.first + a.width, b.first + b.width) - first};
}

/// What one angle sees of the image.
class AngleView {
 public:
  AngleView(const Scanner& scanner, const Bins& bins, const std::vector<Accepted>& accepted,
            int angle)
      : grid_(scanner),
        bins_(bins),
        accepted_(accepted),
        t_(bins.slope(angle)),
        radius_(scanner.radius) {}

  Interval interval() const {
    int first = INT_MAX;
    int last = -1;
    for_each_pixel([&](int row, int col, Accepted /*slopes*/) {
      first = std::min(first, period_of(row, col));
      last = std::max(last, period_of(row, col));
    });
    if (last < 0) return {};
    first = std::max(first - bins_.reach, 0) / kVectorFloats * kVectorFloats;
    return {first, std::min((last + bins_.reach) / kVectorFloats * kVectorFloats + kVectorFloats,
                            bins_.periods) -
                       first};
  }

  /// Fills all but the interval, with `starts` counted from each line's first pixel.
  void fill(Angle& angle, const Efficiency& efficiency) const {
    const int phases = bins_.pixel_phases;
    const int lines = grid_.rows * phases;
    const int taps = 2 * bins_.reach + 1;
    const Interval interval = angle.interval;
    angle.weights.assign(static_cast<std::size_t>(lines) * interval.width, 0.0f);
    angle.starts.assign(lines, 0);
    angle.taps.resize(static_cast<std::size_t>(bins_.bin_phases) * lines * taps);
    const double step = bins_.angle_step;
    const float whole = hat_weight(t_, step, {t_ - step, t_ + step});
    for_each_pixel([&](int row, int col, Accepted slopes) {
      const std::size_t line = row * phases + col % phases;
      const int period = period_of(row, col) - interval.first;
      angle.starts[line] = col / phases - period;
      float weight = slopes.low <= t_ - step && slopes.high >= t_ + step
                         ? whole
                         : hat_weight(t_, step, slopes);
      weight *= efficiency(grid_.y(row), grid_.z(col), t_);
      angle.weights.at(line * interval.width + period) = weight > kLeastWeight ? weight : 0;
    });

    const double sigma = bins_.errors.sigma_m;
    for (int line = 0; line < lines; ++line) {
      const double place = line_place(line / phases, line % phases);
      gaussian().spread((std::floor(place) - place - bins_.reach) * bins_.period() / sigma,
                        bins_.m.step / sigma, taps * bins_.bin_phases, bins_.sharpening,
                        [&](int bin, float mass) {
                          const std::size_t phase = bin % bins_.bin_phases;
                          angle.taps[(phase * lines + line) * taps + bin / bins_.bin_phases] = mass;
                        });
    }

    std::vector<double> centres(grid_.rows);
    for (int row = 0; row < grid_.rows; ++row) {
      centres[row] = -2 * grid_.y(row) * std::sqrt(1 + t_ * t_) - bins_.errors.alpha * radius_ * t_;
    }
    std::tie(angle.to_l, angle.from_l) =
        make_blur(centres, bins_.errors.sigma_l, bins_.l, bins_.sharpening);
  }

 private:
  /// The exact m of a line's first pixel, in periods.
  double line_place(int row, int phase) const {
    return (grid_.z(phase) - grid_.y(row) * t_ - bins_.m.low()) / bins_.period();
  }

  int period_of(int row, int col) const {
    const int phases = bins_.pixel_phases;
    return static_cast<int>(std::floor(line_place(row, col % phases))) + col / phases;
  }

  template <class Visit>
  void for_each_pixel(const Visit& visit) const {
    for (int row = 0; row < grid_.rows; ++row) {
      for (int col = 0; col < grid_.cols; ++col) {
        const Accepted slopes = accepted_[row * grid_.cols + col];
        if (std::max(slopes.low, t_ - bins_.angle_step) <
            std::min(slopes.high, t_ + bins_.angle_step)) {
          visit(row, col, slopes);
        }
      }
    }
  }

  Grid grid_;
  const Bins& bins_;
  const std::vector<Accepted>& accepted_;
  double t_, radius_;
};

}  // namespace

BinnedPlan::BinnedPlan(const Scanner& scanner, const Bins& given, int threads,
                       const Efficiency& efficiency)
    : bins(given),
      rows(scanner.rows()),
      cols(scanner.cols()),
      padded_rows(whole_blocks(rows)),
      padded_angles(whole_blocks(bins.angles)),
      angles(bins.angles),
      sensitivity(scanner.image()) {
  const std::vector<Accepted> accepted = accepted_by_pixel(scanner);
  // The angles of a block share their interval, since `from_d` writes them together.
  for_each_task(threads, padded_angles / kBlock, [&](int /*worker*/, int block) {
    const int end = std::min((block + 1) * kBlock, bins.angles);
    Interval interval;
    for (int k = block * kBlock; k < end; ++k) {
      interval = join(interval, AngleView(scanner, bins, accepted, k).interval());
    }
    for (int k = block * kBlock; k < end; ++k) {
      angles[k].interval = interval;
      AngleView(scanner, bins, accepted, k).fill(angles[k], efficiency);
    }
  });

  int end = (cols + bins.pixel_phases - 1) / bins.pixel_phases;
  for (const Angle& angle : angles) {
    margin = std::max(margin, -std::ranges::min(angle.starts));
    end = std::max(end, std::ranges::max(angle.starts) + angle.interval.width);
  }
  pitch = (margin + end + kVectorFloats - 1) / kVectorFloats * kVectorFloats;
  std::vector<double> sums(static_cast<std::size_t>(lines()) * pitch);
  for (Angle& angle : angles) {
    const float* weight = angle.weights.data();
    for (int line = 0; line < lines(); ++line) {
      angle.starts[line] += line * pitch + margin;
      for (int i = 0; i < angle.interval.width; ++i) sums[angle.starts[line] + i] += *weight++;
    }
  }
  for (int row = 0; row < rows; ++row) {
    for (int col = 0; col < cols; ++col) sensitivity(row, col) = sums[place(row, col)];
  }

  std::vector<double> centres(bins.angles);
  for (int k = 0; k < bins.angles; ++k) centres[k] = scanner.radius * bins.slope(k);
  // The angles' hat functions blur d too, by a sixth of their step's square.
  const double step = scanner.radius * bins.angle_step / bins.d.step;
  std::tie(to_d, from_d) =
      make_blur(centres, bins.errors.sigma_d, bins.d, bins.sharpening + step * step / 12);
  for (const Band::Block& block : to_d.blocks) {
    Interval interval;
    for (int k = 0; k < block.count; ++k)
      interval = join(interval, angles[block.first + k].interval);
    d_intervals.push_back(interval);
  }
}

}  // namespace stripmlem::binned
