#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/backend.hpp"
#include "validation/validate.hpp"

namespace stripmlem {

/// One back end on one device and one number of events.
struct Result {
  std::string backend;
  Device device;
  int device_number = 0;
  int asked_threads = 0;
  std::string asked_isa;
  Placement placement;
  std::uint64_t events = 0;
  std::uint64_t pixels = 0;  ///< Inside all ellipses.
  double peak_flops = 0;     ///< Of this row's threads, or of its GPU.
  double setup_seconds = 0;
  std::vector<double> seconds;      ///< Of each timed iteration,
  std::vector<double> cpu_seconds;  ///< and what this process's threads spent in it.
  std::optional<Verdict> verdict;   ///< The worst of them; nothing if it did not run.
  std::string digest;               ///< In bitwise mode.
  bool same_work = true;            ///< As in BackendInfo.
  std::string failure;              ///< Empty for a pass.

  /// The back end, with a mark if it is another algorithm.
  std::string label() const { return same_work ? backend : backend + " *"; }
  bool passed() const { return failure.empty(); }
  /// Half the distance between the samples' quartiles, over the median.
  double spread() const {
    return (quantile(seconds, 0.75) - quantile(seconds, 0.25)) / 2 / median();
  }
  double median() const { return quantile(seconds, 0.5); }
  /// The flops that the device could have done in the time spent on one pixel.
  std::optional<double> cost() const {
    if (peak_flops == 0 || pixels == 0) return std::nullopt;
    return peak_flops * median() / static_cast<double>(pixels);
  }

  static double quantile(std::vector<double> values, double share) {
    std::ranges::sort(values);
    const double place = share * static_cast<double>(values.size() - 1);
    const auto below = static_cast<std::size_t>(place);
    const double above = values.at(std::min(below + 1, values.size() - 1));
    return values[below] + (place - static_cast<double>(below)) * (above - values[below]);
  }
};

}  // namespace stripmlem
