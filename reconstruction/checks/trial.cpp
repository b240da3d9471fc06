#include "reconstruction/checks/trial.hpp"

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

constexpr int kFirstLook =
    6;  // The misfit is taken after this many iterations, and after each doubling.
constexpr int kMostIterations = 48;
constexpr double kMostWork = 5e6;  // Pixels times nodes.
constexpr Fineness kCoarse{.m = 0.9, .d = 0.9, .l = 0.9, .node = 1.1, .sharpening = 0};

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
  const auto error = [&](double sigma) {  // A sum of eight bytes is near enough to a Gaussian.
    if (sigma == 0) return 0.0;
    int sum = -1020;
    for (std::uint64_t bits = random(); bits != 0; bits >>= 8) sum += static_cast<int>(bits & 0xFF);
    return sigma * sum / 209;
  };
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

std::optional<Trial> Trial::of(const Scanner& scanner, const Options& options) try {
  const Errors given(scanner, options.gamma);
  const Scanner coarse = coarse_scanner(scanner, given.alpha);
  const Bins bins(coarse, -given.alpha / (2 * coarse.sigma_dl * coarse.sigma_dl), kCoarse);
  if (static_cast<double>(bins.nodes) * coarse.n_y * bins.pixel_phases * bins.periods > kMostWork)
    return std::nullopt;
  return Trial(given, Plan(coarse, bins, options.settings.threads), options);
} catch (const InputError&) {  // It is beyond the limits of the binned model.
  return std::nullopt;
}

Trial::Trial(const Errors& given, Plan plan, const Options& options)
    : given_(given),
      plan_(std::move(plan)),
      kernel_(make_kernel(choose_isa(options.settings.isa), options.settings.bitwise)) {}

double Trial::misfit(EventSpan events, double error_scale, double enough, int threads) const {
  const Bins& bins = plan_.bins;
  Histogram histogram(bins, kernel_, 1);
  histogram.add(0, blurred(events, given_, error_scale, bins.errors));
  const std::vector<float> counts = shared_counts(bins, histogram.totals(threads));
  const double outside =
      1 - std::reduce(counts.begin(), counts.end(), 0.0) / static_cast<double>(events.size());
  if (outside > 0.5) return outside;

  Projector projector(plan_, kernel_, threads);
  projector.set_counts(counts);
  const Image& sensitivity = plan_.sensitivity;
  Momentum momentum(sensitivity, emitted(Image(plan_.rows, plan_.cols, 1), sensitivity));
  for (int done = 0, until = kFirstLook;; until *= 2) {
    for (; done < until; ++done)
      momentum.advance(emitted(projector.iterate(momentum.ahead()).image, sensitivity));
    const double found =
        std::hypot(binned::misfit(bins, counts, projector.expected(momentum.last())), outside);
    if (found < enough || done >= kMostIterations) return found;
  }
}

}  // namespace stripmlem
