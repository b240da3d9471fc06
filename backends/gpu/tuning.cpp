#include "backends/gpu/tuning.hpp"

#include <fmt/format.h>

#include <cmath>
#include <stdexcept>

namespace stripmlem {
namespace {

constexpr double kBudgetSeconds = 2;
constexpr double kWarmUpSeconds = 0.2;  // Otherwise later shapes would have the higher clocks.
constexpr int kMostWarmUps = 500;
constexpr int kTrials = 3;
constexpr double kLeastGain = 0.02;  // Less is noise.

bool is_same(const Image& image, const Image& expected) {
  double error = 0;
  double norm = 0;
  for (std::size_t i = 0; i < expected.values.size(); ++i) {
    error += std::pow(image.values[i] - expected.values[i], 2);
    norm += std::pow(expected.values[i], 2);
  }
  return error <= 1e-10 * norm;  // The square of the tolerance.
}

[[noreturn]] void report_race(const LaunchShape& shape) {
  throw WrongImage(fmt::format(
      "a launch of {} blocks of {} threads{} gave another image than the first; please report that",
      shape.grid, shape.block,
      shape.tile.slots == 0 ? "" : fmt::format(" with {} slots", shape.tile.slots)));
}

}  // namespace

LaunchShape fastest_shape(ComputeDevice& device, const ScannerMetrics& metrics, Schedule schedule,
                          LaunchShape usual,
                          const std::function<TimedLaunch(const LaunchShape&)>& iterate) {
  const TimedLaunch first = iterate(usual);
  double spent = first.seconds;
  for (int i = 0; i < kMostWarmUps && spent < kWarmUpSeconds; ++i) spent += iterate(usual).seconds;
  const auto seconds_of = [&](const LaunchShape& shape) {
    double least = INFINITY;
    for (int i = 0; i < kTrials && spent < kBudgetSeconds; ++i) {
      const TimedLaunch trial = iterate(shape);
      spent += trial.seconds;
      if (!is_same(trial.image, first.image)) report_race(shape);
      least = std::min(least, trial.seconds);
    }
    return least;
  };

  LaunchShape best = usual;
  double best_seconds = seconds_of(usual);
  const auto consider = [&](const std::function<LaunchShape()>& make) {
    if (spent >= kBudgetSeconds) return;
    try {
      const LaunchShape shape = make();
      // The events are sorted into groups of the usual lanes already.
      if (schedule == Schedule::kTuned &&
          (shape.tile.lanes != usual.tile.lanes || shape.tile.slots == 0)) {
        return;
      }
      if (const double seconds = seconds_of(shape); seconds < (1 - kLeastGain) * best_seconds) {
        best = shape;
        best_seconds = seconds;
      }
    } catch (const WrongImage&) {
      throw;
    } catch (const DeviceFault&) {
      throw;
    } catch (const std::exception&) {
      return;  // The device refuses this shape.
    }
  };
  for (const int block : {128, 256, 64, 512, 384}) {
    if (block != usual.block) consider([&] { return device.shape(metrics, schedule, block, 0); });
  }
  if (const LaunchShape whole = best; schedule == Schedule::kTuned) {
    for (const int quarters : {3, 2}) {
      consider([&] {
        return device.shape(metrics, schedule, whole.block, whole.tile.slots * quarters / 4);
      });
    }
  }
  const LaunchShape base = best;
  for (const int quarters : {1, 2, 8, 16}) {
    LaunchShape shape = base;
    shape.grid = static_cast<int>(
        std::clamp(std::int64_t{base.grid} * quarters / 4, std::int64_t{1}, std::int64_t{1} << 20));
    consider([&] { return shape; });
  }
  return best;
}

}  // namespace stripmlem
