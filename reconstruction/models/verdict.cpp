#include "reconstruction/models/verdict.hpp"

#include <cmath>
#include <numeric>

#include "common/errors/message.hpp"
#include "common/iteration.hpp"
#include "reconstruction/models/binned/histogram.hpp"
#include "reconstruction/models/binned/misfit.hpp"
#include "reconstruction/models/binned/momentum.hpp"

namespace stripmlem {
namespace {

using namespace binned;

// The defaults of Options::max_misfit. The model of scatter is rough, and so is a sample's fit.
constexpr double kMostMisfit = 0.04, kMostWithScatter = 0.08, kMostOfSample = 0.3;
constexpr double kSignificant = 5;  // Standard errors.
// The misfit is taken after so many steps and after each doubling, until it hardly falls.
constexpr int kFewestSteps = 8, kMostFitSteps = 256;
constexpr double kConverged = 0.93;

[[noreturn]] void refuse_fit(double misfit, const Options& options) {
  Message remedies = message("Check {} and {}", option::kSigmaZ, option::kSigmaDl);
  if (options.attenuation)
    remedies = message("{}, and the orientation and the unit of the attenuation map", remedies);
  const auto add = [&](bool is_given, const Message& remedy) {
    if (!is_given) remedies = message("{}. {}", remedies, remedy);
  };
  add(options.source_thickness.has_value(),
      message("Real strips need {} and {}", option::kStripSize, option::kSourceThickness));
  add(options.attenuation.has_value(), message("An absorbing body needs {}", option::kAttenuation));
  add(options.scatter > 0, message("Scatter needs {}", option::kScatter));
  add(options.delayed.has_value(), message("Randoms need {}", option::kDelayed));
  refuse(
      "the events fit the model badly, with a misfit of {:.3f}, so the activity would be wrong. "
      "{}. To accept this fit, give {}",
      misfit, remedies, option::kMaxMisfit(fmt::format("{:.2f}", std::ceil(100 * misfit) / 100)));
}

/// The activity as if its events came from between the pixels' centres. Each pixel gives an eighth
/// of them to each neighbour. A source beyond the outermost centre is half a pixel off.
Image between_centres(const Image& activity, const Image& sensitivity) {
  Image events = detected(activity, sensitivity);
  const auto is_seen = [&](int r, int c) {
    return r >= 0 && r < events.rows && c >= 0 && c < events.cols && sensitivity(r, c) > 0;
  };
  for (const auto& [down, right] : {std::pair{0, 1}, {1, 0}}) {
    Image moved = events;
    for (int r = 0; r < events.rows; ++r) {
      for (int c = 0; c < events.cols; ++c) {
        for (const int way : {-1, 1}) {
          if (!is_seen(r + way * down, c + way * right)) continue;
          const double part = events(r, c) / (is_seen(r - way * down, c - way * right) ? 8 : 2);
          moved(r, c) -= part;
          moved(r + way * down, c + way * right) += part;
        }
      }
    }
    events = std::move(moved);
  }
  return emitted(std::move(events), sensitivity);
}

}  // namespace

void judge_histogram(Projector& projector, std::span<const float> counts, const Options& options,
                     double pixel, double misfit_of_sample) {
  const Bins& bins = projector.bins();
  const Image& sensitivity = projector.sensitivity();
  const double limit =
      options.max_misfit.value_or(options.scatter > 0 ? kMostWithScatter : kMostMisfit);
  // Randoms are estimated from the delayed events, with their noise.
  const double of_delayed =
      options.delayed ? 4 / std::sqrt(std::reduce(counts.begin(), counts.end(), 0.0)) : 0;
  Momentum momentum(sensitivity, projector.flat_start(sensitivity));
  double before = INFINITY;
  for (int done = 0, until = kFewestSteps;; until *= 2) {
    for (; done < until; ++done) {
      if (options.poll) options.poll();
      const Update update = projector.iterate(momentum.ahead());
      if (update.used == 0) return judge_sample(misfit_of_sample, options);
      momentum.advance(emitted(update.image, sensitivity));
    }
    const std::vector<float> expected = projector.expected_plain(momentum.last());
    const Misfit found = misfit(bins, counts, expected);
    const auto is_bad = [&](double explained) {
      return found.value * found.value - explained * explained >
             std::max(limit * limit, kSignificant * found.error_of_square);
    };
    if (!is_bad(of_delayed)) break;
    // The model has its sources at the pixels' centres. What that costs is no fault of the data.
    // It is more than this blur shows if the errors are smaller than a pixel.
    const Image blurred = between_centres(momentum.last(), sensitivity);
    const double of_pixels = misfit(bins, projector.expected_plain(blurred), expected).with_noise *
                             std::max(1.1 * pixel / bins.errors.sigma_m, 1.0);
    if (!is_bad(std::hypot(of_delayed, of_pixels))) break;
    if (found.value > kConverged * before || done == kMostFitSteps)
      refuse_fit(std::max(found.value, misfit_of_sample > kMostOfSample ? misfit_of_sample : 0),
                 options);
    before = found.value;
  }
  // Large pixels excuse much, and the sample was fitted on small ones.
  if (misfit_of_sample > kMostOfSample) judge_sample(misfit_of_sample, options);
}

void judge_sample(double misfit, const Options& options) {
  if (misfit > options.max_misfit.value_or(kMostOfSample)) refuse_fit(misfit, options);
}

}  // namespace stripmlem
