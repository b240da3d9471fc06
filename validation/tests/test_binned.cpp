// The binned model's matrix and histogram. programs/test_binned.py has the reconstructions.
#include <cmath>
#include <numbers>
#include <numeric>
#include <random>
#include <stripmlem.hpp>

#include "reconstruction/models/binned/histogram.hpp"
#include "reconstruction/models/binned/projector.hpp"
#include "validation/tests/catch.hpp"

using namespace stripmlem;
using namespace stripmlem::binned;

namespace {

/// P(e|i) as docs/specification.md defines it, with the inverse covariance as it stands there.
double exact_density(const Scanner& s, double gamma, std::array<double, 3> e, double y, double z) {
  constexpr int kSteps = 1500;
  const double half = s.length / 2;
  const double high = std::atan(std::min((half - z) / (s.radius - y), (half + z) / (s.radius + y)));
  const double low = std::atan(std::max(-(half + z) / (s.radius - y), (z - half) / (s.radius + y)));
  const double per_z = 1 / (s.sigma_z * s.sigma_z);
  const double per_l = 1 / (s.sigma_dl * s.sigma_dl);
  double sum = 0;
  for (int i = 0; i <= kSteps; ++i) {
    const double angle = low + (high - low) * i / kSteps;
    const double u = e[0] - z - (s.radius - y) * std::tan(angle);
    const double d = e[1] - z + (s.radius + y) * std::tan(angle);
    const double l = e[2] + 2 * y / std::cos(angle);
    const double q = (u * u + d * d) * per_z + l * l * per_l + 2 * gamma * l * (u - d);
    sum += (i % kSteps == 0 ? 1 : 2 + 2 * (i % 2)) * std::exp(-q / 2);
  }
  const double determinant = per_z * (per_z * per_l - 2 * gamma * gamma);
  return sum * (high - low) / (3 * kSteps) *
         std::sqrt(determinant / std::pow(2 * std::numbers::pi, 3)) / std::numbers::pi;
}

/// Its integral with a bin's sharpened B-spline, whose moments of degree 2 and 4 are 0 and
/// −37/80. This rule has the same, and so is exact to degree 5.
double exact_mass(const Scanner& s, double gamma, const Bins& bins, std::size_t bin, double y,
                  double z) {
  double sum = 0;
  constexpr double kOuter = -37.0 / 80 / 24;
  constexpr std::array kWeights = {kOuter, -4 * kOuter, 1 + 6 * kOuter, -4 * kOuter, kOuter};
  for (int point = 0; point < 125; ++point) {
    double weight = 1;
    const auto at = [&](const Axis& axis, std::size_t index, int digit) {
      weight *= kWeights.at(point / digit % 5);
      return axis.low() + axis.step * (static_cast<double>(index) - 1.5 + point / digit % 5);
    };
    const double m = at(bins.m, bin % bins.m.count, 1);
    const double d = at(bins.d, bin / bins.m.count % bins.d.count, 5);
    const double l = at(bins.l, bin / bins.m.count / bins.d.count, 25);
    sum += weight * exact_density(s, gamma, {m + d, m - d, l + bins.errors.alpha * d}, y, z);
  }
  return sum * bins.volume();
}

Kernel best_kernel() { return make_kernel(supported_isas().front(), false); }

const std::vector<Scanner> kScanners = {
    {},
    {.radius = 500, .length = 1000, .pixel = 10, .sigma_z = 15, .sigma_dl = 60},
    {.pixel = 2},
    {.sigma_z = 3},
    {.pixel = 1.3, .n_y = 21, .n_z = 90},
    {.radius = 100, .length = 40, .pixel = 17, .n_y = 20, .n_z = 7},
};

}  // namespace

TEST_CASE("binned: the model has the check values", "[long]") {
  struct Row {
    Event event;
    double y, z, plain, correlated;
  };
  const Row row = GENERATE(Row{{0, 0, 0}, 0, 0, 6.868729e-07, 6.125120e-07},
                           Row{{40, -20, -50}, 32, 20, 5.483104e-07, 5.058993e-07},
                           Row{{40, -20, -50}, -8, 4, 1.379253e-07, 1.616565e-07},
                           Row{{-120, 110, 150}, -60, 44, 3.002892e-07, 2.717212e-07},
                           Row{{152, -148, 10}, 0, 4, 8.389891e-08, 6.539964e-08});
  const double gamma = GENERATE(0.0, 8e-4);
  const Event& e = row.event;
  CAPTURE(e.z_u, row.y, gamma);
  const Scanner scanner;
  CHECK(exact_density(scanner, gamma, {e.z_u, e.z_d, e.dl}, row.y, row.z) ==
        Approx(gamma == 0 ? row.plain : row.correlated).epsilon(2e-6));

  // A pixel's mass in the event's bin is the integral of that density, and closer with finer angles
  // and bins. The angles blur most where the accepted angles end, as in the last row.
  for (const auto& [resolution, tolerance] :
       {std::pair{Resolution{}, 0.03}, {{.d = 0.5, .angle = 0.1}, 1e-3}}) {
    const BinnedPlan plan(scanner, Bins(scanner, gamma, resolution), 2);
    Histogram histogram(plan.bins, best_kernel(), 1);
    histogram.add(0, {&e, 1});
    const std::vector<float> counts = shared_counts(plan.bins, histogram.totals(1));
    const std::size_t bin = std::ranges::max_element(counts) - counts.begin();
    Image point = scanner.image();
    point.values.at(Grid(scanner).pixel_at(row.y, row.z)) = 1;
    CHECK(Projector(plan, best_kernel(), 2).expected(point).at(bin) /
              exact_mass(scanner, gamma, plan.bins, bin, row.y, row.z) ==
          Approx(1).margin(tolerance));
  }
}

TEST_CASE("binned: the projections are adjoint, and a pixel's bins add up to its sensitivity") {
  const Scanner scanner = GENERATE(from_range(kScanners));
  CAPTURE(describe(scanner));
  const BinnedPlan plan(scanner, Bins(scanner, 0.3 / scanner.sigma_z / scanner.sigma_dl), 2);
  std::mt19937 random(1);
  const auto noise = [&] { return std::uniform_real_distribution(0.0, 1.0)(random); };
  Image image = scanner.image();
  std::ranges::generate(image.values, [&] { return std::pow(noise(), 20); });
  std::vector<float> values(plan.bins.size());
  std::ranges::generate(values, [&] { return noise() < 0.001 ? 1 : 0; });
  Projector projector(plan, best_kernel(), 2);
  const std::vector<float> forward = projector.expected(image);
  const Image back = projector.back_project(values);
  CHECK(
      std::inner_product(forward.begin(), forward.end(), values.begin(), 0.0) ==
      Approx(std::inner_product(back.values.begin(), back.values.end(), image.values.begin(), 0.0))
          .epsilon(1e-6));

  std::ranges::fill(values, 1);
  const Image sums = projector.back_project(values);
  const Image exact = sensitivity_image(scanner);
  double worst = 0;
  for (std::size_t i = 0; i < exact.values.size(); ++i) {
    worst = std::max({worst, std::abs(sums.values[i] - exact.values[i]),
                      std::abs(plan.sensitivity.values[i] - exact.values[i])});
  }
  CHECK(worst < 2e-6);
}

TEST_CASE("binned: the histogram counts each event once, and keeps its place") {
  const Bins bins({}, 0);
  Events events(2503, {10.5f, -3, 25});  // More than a tally holds, and no whole number of vectors.
  events.insert(events.end(), 1300, {0, 0, 1e5f});
  events.push_back({0, 0, -1e9f});
  events.push_back({NAN, 0, 0});
  events.push_back({1e30f, 1e30f, 0});
  for (const Isa isa : supported_isas()) {
    Histogram histogram(bins, make_kernel(isa, false), 2);
    histogram.add(0, events);
    histogram.totals(1);
    histogram.add(1, events);
    const std::vector<float> counts = shared_counts(bins, histogram.totals(2));
    CHECK(std::reduce(counts.begin(), counts.end(), 0.0) == Approx(5006));
    CHECK(std::ranges::count(counts, 0) + 27 == std::ssize(counts));
    const auto check_mean = [&](const Axis& axis, int stride, double x) {
      double sum = 0;
      for (std::size_t bin = 0; bin < counts.size(); ++bin)
        sum += counts[bin] * static_cast<double>(bin / stride % axis.count);
      CHECK(sum / 5006 + 0.5 == Approx(axis.place(x)).margin(1.0 / 512));
    };
    check_mean(bins.m, 1, 3.75);
    check_mean(bins.d, bins.m.count, 6.75);
    check_mean(bins.l, bins.m.count * bins.d.count, 25);
  }
}

TEST_CASE("binned: sharpening keeps the sum and the mean, and takes the bins' blur off") {
  const Bins bins({}, 0);
  const auto moments = [&](EventSpan events) {
    Histogram histogram(bins, best_kernel(), 1);
    histogram.add(0, events);
    const std::vector<float> counts =
        sharpened(bins, shared_counts(bins, histogram.totals(1)), bins.sharpening);
    CHECK(std::ranges::min(counts) >= 0);
    std::array<double, 3> sums{};  // Along m, less those of the events.
    const auto add = [&](double weight, double m) {
      for (int k = 0; k < 3; ++k)
        sums.at(k) += weight * std::pow(m, k) / static_cast<double>(events.size());
    };
    for (std::size_t bin = 0; bin < counts.size(); ++bin)
      add(counts[bin],
          bins.m.low() + bins.m.step * (static_cast<double>(bin % bins.m.count) + 0.5));
    for (const Event& e : events) add(-1, (e.z_u + e.z_d) / 2);
    CHECK(sums[0] == Approx(0).margin(1e-5));
    CHECK(sums[1] == Approx(0).margin(0.01));
    return sums[2] / (bins.m.step * bins.m.step);
  };
  const Events events =
      simulate({.phantom = {{{Shape::Kind::kPoint, 0, 0, 0, 0, 0, 1}}}}, 0, 2'000'000);
  CHECK(moments(events) == Approx(0).margin(0.02));     // It would be 1/4.
  CHECK(moments(EventSpan(events).first(1)) >= -0.01);  // A lone event has nothing to take from.
}

TEST_CASE("binned: many threads stay one team, which OpenMP keeps") {
  static constexpr int kThreads = 20;
  static thread_local int visits = 0;
  const auto returning = [] {
    int count = 0;
#pragma omp parallel num_threads(kThreads) reduction(+ : count)
    count += std::min(visits++, 1);
    return count;
  };
  const Events events = simulate({}, 0, 100'000);
  returning();
  reconstruct(events, {},
              {.model = SystemModel::kBinned, .iterations = 1, .settings = {.threads = kThreads}});
  CHECK(returning() == kThreads);
}

TEST_CASE("binned: bitwise mode has the same bits for any instruction set and threads") {
  const Prior prior = GENERATE(Prior::kNone, Prior::kTotalVariation);
  const Scanner scanner = GENERATE(kScanners[0], kScanners[4], kScanners[5]);
  const Events events = simulate({.scanner = scanner}, 0, 20'000);
  Options options{.model = SystemModel::kBinned,
                  .iterations = prior == Prior::kNone && scanner == kScanners[0] ? std::nullopt
                                                                                 : std::optional(6),
                  .gamma = 1e-4,
                  .prior = prior,
                  .settings = {.threads = 1, .bitwise = true}};
  const Reconstruction first = reconstruct(events, scanner, options);
  for (const Isa isa : supported_isas()) {
    options.settings.isa = isa_name(isa);
    options.settings.threads += 2;
    const Reconstruction other = reconstruct(events, scanner, options);
    CHECK(other.image == first.image);
    CHECK(other.log_likelihood == first.log_likelihood);
  }
}

TEST_CASE("binned: the likelihood rises, and the events are conserved") {
  Events events = simulate({}, 0, 20'000);
  events.insert(events.end(), 7, {0, 0, 5000});    // Outside all bins,
  events.insert(events.end(), 5, {185, -170, 0});  // and in a bin that no pixel reaches.
  events.insert(events.end(), 3, {0, 0, 580});
  double before = -INFINITY;
  reconstruct(events, {}, {.iterations = 25, .check = false}, [&](const Reconstruction& state) {
    CHECK(state.log_likelihood > before);
    before = state.log_likelihood;
    CHECK(std::reduce(state.image.values.begin(), state.image.values.end()) ==
          Approx(state.used).epsilon(1e-6));
    CHECK(state.unused >= 10);
    CHECK(state.unused <= 15);
    return true;
  });
}

TEST_CASE("binned: a scanner beyond the limits is refused") {
  const Options options{.model = SystemModel::kBinned};
  CHECK_REFUSED(Reconstructor({.sigma_z = 0.1}, options), "bins, and its limit");
  CHECK_REFUSED(Reconstructor({.sigma_z = 2, .sigma_dl = 2}, options), "bins, and its limit");
  CHECK_REFUSED(Reconstructor({.pixel = 0.08}, options), "larger --pixel");
}
