#include "reconstruction/checks/sample_fit.hpp"

#include <cmath>
#include <numeric>
#include <random>

#include "reconstruction/models/binned/histogram.hpp"
#include "reconstruction/models/binned/misfit.hpp"
#include "reconstruction/models/binned/momentum.hpp"
#include "reconstruction/models/binned/projector.hpp"
#include "reconstruction/models/derived.hpp"

namespace stripmlem {
namespace {

using namespace binned;

// The misfit is taken after this many iterations, and after each doubling.
constexpr int kFirstLook = 6;
constexpr int kMostIterations = 48;
constexpr double kMostWork = 5e6;  // Pixels times angles.
constexpr Resolution kCoarse{.m = 0.9, .d = 0.9, .l = 0.9, .angle = 1.1, .sharpening = 0};

/// The errors are widened, and the pixels are small enough for a point between them to fit. The
/// outermost centres lie just inside the strips' ends, where a source may be too.
Scanner coarse_scanner(const Scanner& given, double alpha) {
  Scanner scanner{.radius = given.radius, .length = given.length};
  scanner.sigma_z = std::max({given.sigma_z, given.length / 30, given.radius / 20});
  scanner.sigma_dl =
      std::max({given.sigma_dl, std::hypot(2 * given.radius, given.length) / 25,
                scanner.sigma_z > given.sigma_z ? std::abs(alpha) * scanner.sigma_z : 0});
  const double largest =
      std::min({0.6 * scanner.sigma_z, 0.3 * scanner.sigma_dl, given.radius / 8});
  const double gaps = std::clamp(std::ceil(given.length / largest), 8.0, 1e4);
  scanner.pixel = given.length / (gaps + 0.1);
  scanner.n_z = static_cast<int>(gaps) + 1;
  scanner.n_y = static_cast<int>(std::min(std::ceil(2 * given.radius / scanner.pixel), 1e6));
  return scanner;
}

Events blurred(EventSpan events, const Errors& have, double error_scale, const Errors& want) {
  std::mt19937_64 random;  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  const auto lacking = [&](double Errors::*sigma) {
    const double had = error_scale * have.*sigma;
    return std::sqrt(std::max(want.*sigma * want.*sigma - had * had, 0.0));
  };
  const auto error = [&](double sigma) { return sigma == 0 ? 0 : sigma * gaussian_of(random()); };
  const double in_m = lacking(&Errors::sigma_m), in_d = lacking(&Errors::sigma_d),
               in_l = lacking(&Errors::sigma_l);
  Events result;
  result.reserve(events.size());
  for (const Event& e : events) {
    const double m = error(in_m), d = error(in_d), l = error(in_l);
    result.push_back({static_cast<float>(e.z_u + m + d), static_cast<float>(e.z_d + m - d),
                      static_cast<float>(e.dl + l + want.alpha * d)});
  }
  return result;
}

}  // namespace

std::optional<SampleFit> SampleFit::of(const Scanner& scanner, const Options& options,
                                       const Efficiency& efficiency) try {
  const Errors given(scanner, scanner.gamma);
  const Scanner coarse = coarse_scanner(scanner, given.alpha);
  const Bins bins(coarse, -given.alpha / (2 * coarse.sigma_dl * coarse.sigma_dl), kCoarse);
  if (static_cast<double>(bins.angles) * coarse.n_y * bins.pixel_phases * bins.periods > kMostWork)
    return std::nullopt;
  return SampleFit(scanner, BinnedPlan(coarse, bins, options.settings.threads, efficiency),
                   options);
} catch (const InputError&) {  // It is beyond the limits of the binned model.
  return std::nullopt;
}

SampleFit::SampleFit(const Scanner& scanner, BinnedPlan plan, const Options& options)
    : scanner_(scanner),
      scatter_(options.scatter),
      plan_(std::move(plan)),
      kernel_(make_kernel(choose_isa(options.settings.isa), options.settings.bitwise)) {}

/// The added noise blurs a cut, so it is made anew where that is hardly felt.
Cut SampleFit::cut_of(EventSpan events, double error_scale) const {
  const double own = error_scale * scanner_.sigma_z;
  return find_cut(events, scanner_.length, own)
      .narrowed(1.5 * std::sqrt(std::max(sigma_z() * sigma_z() - own * own, 0.0)));
}

/// It comes from the events near a blurred cut, and from the noise of the estimated randoms.
double SampleFit::uncertainty(const Samples& samples) const {
  const auto events = static_cast<double>(samples.events.size());
  const auto near = std::ranges::count_if(
      samples.events, [cut = cut_of(samples.events, 1)](const Event& e) { return !cut.keeps(e); });
  return 0.3 * static_cast<double>(near) / events +
         (samples.delayed.empty() ? 0 : 3 / std::sqrt(events));
}

double SampleFit::misfit(const Samples& samples, double error_scale, double enough,
                         int threads) const {
  const Bins& bins = plan_.bins;
  const Cut cut = cut_of(samples.events, error_scale);
  const auto count = [&](EventSpan given, double& kept) {
    Events events = blurred(given, Errors(scanner_, scanner_.gamma), error_scale, bins.errors);
    std::erase_if(events, [&](const Event& e) { return !cut.keeps(e); });
    kept = static_cast<double>(events.size());
    Histogram histogram(bins, kernel_, 1);
    histogram.add(0, events);
    return shared_counts(bins, histogram.totals(threads));
  };
  const auto total = [](const std::vector<float>& values) {
    return std::reduce(values.begin(), values.end(), 0.0);
  };
  double events = 0, randoms = 0;
  const std::vector<float> counts = count(samples.events, events);
  double stray = events - total(counts);
  std::vector<float> delayed;
  if (!samples.delayed.empty()) {
    const double weight = samples.delayed_share * static_cast<double>(samples.events.size()) /
                          static_cast<double>(samples.delayed.size());
    delayed = count(samples.delayed, randoms);
    stray -= weight * (randoms - total(delayed));
    for (float& value : delayed) value *= static_cast<float>(weight);
  }
  const double outside = events > 0 ? std::max(stray, 0.0) / events : 1;
  if (outside > 0.5 || total(counts) == 0) return std::max(outside, 0.5);

  Projector projector(plan_, kernel_, threads);
  projector.set_corrections(
      make_corrections(bins, scanner_.length, cut, delayed, {scatter_, counts}));
  projector.set_counts(counts);
  const Image& sensitivity = projector.sensitivity();
  const double level = total(counts) / static_cast<double>(sensitivity.values.size());
  Momentum momentum(sensitivity, emitted(Image(plan_.rows, plan_.cols, level), sensitivity));
  for (int done = 0, until = kFirstLook;; until *= 2) {
    for (; done < until; ++done)
      momentum.advance(emitted(projector.iterate(momentum.ahead()).image, sensitivity));
    const double found = std::hypot(
        binned::misfit(bins, counts, projector.expected(momentum.last())).value, outside);
    if (found < enough || done >= kMostIterations) return found;
  }
}

}  // namespace stripmlem
