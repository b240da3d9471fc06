// A limit is always put beyond the outermost hit. So one that is found by chance removes no
// event, and still gives a model that is true to the data.
#include "io/events/cut.hpp"

#include <functional>
#include <vector>

namespace stripmlem {
namespace {

constexpr std::ptrdiff_t kForDensity = 16;
constexpr double kMissing = 6;          // So many hits are missing by chance in 1 case of 400.
constexpr std::ptrdiff_t kAbrupt = 32;  // A Gaussian's tail has one or two in its last σ/4.

/// The largest values of a coordinate of the hits.
class Edge {
 public:
  template <class Coordinate>
  Edge(EventSpan sample, double length, double sigma, const Coordinate& coordinate)
      : end_(length / 2), sigma_(sigma) {
    for (const Event& e : sample) {
      if (is_plausible(e, length, sigma)) values_.push_back(coordinate(e));
    }
    for (const double z : values_) {
      if (z != last_) before_ = std::max(before_, std::min(z, last_));
      last_ = std::max(last_, z);
    }
  }

  /// Where the values end more abruptly than their error allows, or infinity.
  double abrupt_limit() const {
    if (!(step() < 3 * sigma_) || last_ > end_ + 2 * sigma_) return INFINITY;
    const double width = std::max(sigma_ / 4, step());
    const std::ptrdiff_t outer = above(limit() - width), inner = above(limit() - 2 * width) - outer;
    return outer >= kAbrupt && 5 * outer >= 2 * inner ? rounded_limit() : INFINITY;
  }

  /// For values that go on to the strips' end: where they stop short of it, or infinity. On
  /// average, errors take as many beyond the end as lie in its last 0.4σ.
  double early_limit() const {
    if (!(step() < 3 * sigma_) || last_ > end_ || std::ssize(values_) < 4 * kForDensity)
      return INFINITY;
    return density() * (end_ + 0.4 * sigma_ - limit()) >= kMissing ? rounded_limit() : INFINITY;
  }

 private:
  double step() const { return last_ - before_; }
  /// A digitised value stands for half a step to each side.
  double limit() const { return last_ + step() / 2; }
  /// If the end is within a few hits' spacing, it is the better estimate.
  double rounded_limit() const {
    return last_ <= end_ && std::abs(end_ - limit()) * density() < 12 ? end_ : limit();
  }
  std::ptrdiff_t above(double z) const {
    return std::ranges::count_if(values_, [z](double value) { return value > z; });
  }
  /// Values per mm at the edge.
  double density() const {
    std::vector<float> outermost(kForDensity);
    std::ranges::partial_sort_copy(values_, outermost, std::greater());
    const double from = std::min<double>(outermost.back(), limit() - std::max(sigma_ / 2, step()));
    return static_cast<double>(above(from)) / (limit() - from);
  }

  double end_, sigma_;
  std::vector<float> values_;
  double last_ = -INFINITY, before_ = -INFINITY;  ///< The two largest different values.
};

}  // namespace

Cut find_cut(EventSpan sample, double length, double sigma_z) {
  // Every source emits at steeper and steeper angles until one of the two hits reaches an end. So
  // for each sign of the slope, the outer hit goes on to the end, whatever the source.
  const auto limits = [&](float sign) {
    const auto edge = [&](const auto& coordinate) {
      return Edge(sample, length, sigma_z, coordinate);
    };
    const double both =
        edge([=](const Event& e) { return std::max(sign * e.z_u, -sign * e.z_d); }).early_limit();
    return std::pair(
        std::min(both, edge([=](const Event& e) { return sign * e.z_u; }).abrupt_limit()),
        std::min(both, edge([=](const Event& e) { return -sign * e.z_d; }).abrupt_limit()));
  };
  const auto [upper_high, lower_low] = limits(1);
  const auto [upper_low, lower_high] = limits(-1);
  return {{-upper_low, upper_high}, {-lower_low, lower_high}};
}

}  // namespace stripmlem
