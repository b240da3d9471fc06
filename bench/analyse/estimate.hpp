// Figures with a 95% interval, and how they are written.
#pragma once

#include <string>
#include <vector>

namespace stripmlem {

/// Interpolates between the two nearest values. There must be at least one.
double quantile(std::vector<double> values, double share);

/// A positive figure. Both ends are 0 if there were too few samples for an interval.
struct Estimate {
  double value = 0;
  double low = 0;
  double high = 0;
  /// Of a GPU's lead: the CPU was busy with other work, so the true lead may be smaller.
  bool is_upper_bound = false;

  bool has_interval() const { return high > 0; }
  /// The interval's half-width over the value.
  double uncertainty() const { return (high - low) / 2 / value; }
};

/// The median of positive values. From six values on, the interval lies between two of them, which
/// assumes nothing about their distribution. For four and five it is Student's, of their
/// logarithms. Fewer have none.
Estimate median_of(std::vector<double> values);

/// The product of two independent figures, and the inverse of one.
Estimate operator*(const Estimate& a, const Estimate& b);
Estimate inverse(const Estimate& a);
/// A figure that is known exactly.
Estimate exactly(double value);

/// Two significant digits, or three if the interval is narrow enough for the third to mean
/// something.
std::string rounded(const Estimate& estimate);
/// The interval's ends, rounded outwards to the same place, with `between` between them.
std::string rounded_interval(const Estimate& estimate, const std::string& between);

/// Such as "13.4 (13.1-13.8)", with "<" before an upper bound.
std::string with_interval(const Estimate& ratio);

}  // namespace stripmlem
