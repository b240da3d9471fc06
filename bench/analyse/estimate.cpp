#include "bench/analyse/estimate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace stripmlem {
namespace {

/// How many values lie outside the median's interval on each side. Each value is below the true
/// median with a chance of one half, so their number has a binomial distribution.
int values_outside(int count) {
  double chance = 0;
  for (int below = 0;; ++below) {
    chance += std::exp(std::lgamma(count + 1) - std::lgamma(below + 1) -
                       std::lgamma(count - below + 1) - count * std::numbers::ln2);
    if (chance > 0.025) return below - 1;
  }
}

/// The power of ten of the last digit that is shown.
int last_place(const Estimate& e) {
  const int first = static_cast<int>(std::floor(std::log10(e.value)));
  const bool is_narrow = e.has_interval() && (e.high - e.low) / 2 < std::pow(10, first - 1);
  return first - (is_narrow ? 2 : 1);
}

std::string in_units(double units, int place) {
  return fmt::format("{:.{}f}", units * std::pow(10, place), std::max(-place, 0));
}

}  // namespace

double quantile(std::vector<double> values, double share) {
  std::ranges::sort(values);
  const double place = share * static_cast<double>(values.size() - 1);
  const auto below = static_cast<std::size_t>(place);
  const double above = values.at(std::min(below + 1, values.size() - 1));
  return values[below] + (place - static_cast<double>(below)) * (above - values[below]);
}

Estimate median_of(std::vector<double> values) {
  std::ranges::sort(values);
  const auto count = static_cast<int>(values.size());
  // The geometric mean of the middle two makes the median of the inverses the inverse of the
  // median.
  const double median = std::sqrt(values.at((count - 1) / 2) * values[count / 2]);
  if (count < 4) return {median};
  if (const int outside = values_outside(count); outside >= 0)
    return {median, values[outside], values[count - 1 - outside]};

  constexpr std::array kStudent = {3.182, 2.776};  // For 4 and 5 values.
  double mean = 0;
  double squares = 0;
  for (const double value : values) mean += std::log(value) / count;
  for (const double value : values) squares += std::pow(std::log(value) - mean, 2);
  const double half = kStudent.at(count - 4) * std::sqrt(squares / (count - 1) / count);
  return {median, std::min(median, std::exp(mean - half)), std::max(median, std::exp(mean + half))};
}

Estimate operator*(const Estimate& a, const Estimate& b) {
  Estimate product{.value = a.value * b.value,
                   .is_upper_bound = a.is_upper_bound || b.is_upper_bound};
  if (!a.has_interval() || !b.has_interval()) return product;
  const auto factor = [&](double Estimate::*end) {
    return std::exp(std::hypot(std::log(a.*end / a.value), std::log(b.*end / b.value)));
  };
  product.low = product.value / factor(&Estimate::low);
  product.high = product.value * factor(&Estimate::high);
  return product;
}

Estimate inverse(const Estimate& a) {
  return a.has_interval() ? Estimate{1 / a.value, 1 / a.high, 1 / a.low} : Estimate{1 / a.value};
}

Estimate exactly(double value) { return {value, value, value}; }

std::string rounded(const Estimate& estimate) {
  if (!(estimate.value > 0)) return "0";
  const int place = last_place(estimate);
  return in_units(std::floor(estimate.value / std::pow(10, place) + 0.5), place);
}

std::string rounded_interval(const Estimate& estimate, const std::string& between) {
  constexpr double kSlack = 1e-9;  // So that 3.0 is not rounded down to 2.9.
  const int place = last_place(estimate);
  const double unit = std::pow(10, place);
  return in_units(std::floor(estimate.low / unit + kSlack), place) + between +
         in_units(std::ceil(estimate.high / unit - kSlack), place);
}

std::string with_interval(const Estimate& ratio) {
  const bool shows_interval = ratio.has_interval() && ratio.low < ratio.high;
  if (ratio.has_interval() && !shows_interval) return fmt::format("{:.3g}", ratio.value);
  return (ratio.is_upper_bound ? "<" : "") + rounded(ratio) +
         (shows_interval ? " (" + rounded_interval(ratio, "-") + ")" : "");
}

}  // namespace stripmlem
