// The cells schedule: its dense problems, its ways back to the tuned schedule, and its basis.
#include <numeric>
#include <random>

#include "backends/list.hpp"
#include "backends/plans/cells/basis.hpp"
#include "bench/measure/workload.hpp"
#include "common/iteration.hpp"
#include "common/platform/isa.hpp"
#include "common/simulate.hpp"
#include "validation/compare.hpp"
#include "validation/conformance.hpp"
#include "validation/tests/catch.hpp"
#include "validation/tests/iterations.hpp"

using namespace stripmlem;

TEST_CASE("simd-cells conforms on dense problems, in cells, on every instruction set", "[long]") {
  int threads = 0;
  for (const Isa isa : supported_isas()) {
    CHECK_CONFORMS(conformance::check_cells(find_backend("simd-cells"),
                                            {.threads = threads++ % 3 + 1, .isa = isa_name(isa)}));
  }
}

TEST_CASE("simd-cells leaves sparse events to the tuned schedule") {
  const auto result =
      conformance::check_dense(find_backend("simd-cells"), {}, conformance::paper_problem(10'000));
  CHECK_CONFORMS(result.failures);
  CHECK(result.planned == 0);
}

TEST_CASE("simd-cells follows simd for 25 iterations, and is simd in bitwise mode") {
  const conformance::Problem p = conformance::dense_problems().front();
  const auto cells = make_backend(find_backend("simd-cells"), p.scanner, p.events);
  const Update update = test::iterate(*cells, p.rho, 25);
  CHECK(cells->placement().events_in_cells > p.events.size() / 2);
  const Update expected =
      test::iterate(*make_backend(find_backend("simd"), p.scanner, p.events), p.rho, 25);
  CHECK(violations(compare(update.image, expected.image), kManyIterations) == "");
  CHECK(update.log_likelihood == Approx(expected.log_likelihood).epsilon(1e-6));

  const Placement bitwise =
      make_backend(find_backend("simd-cells"), p.scanner, p.events, {.bitwise = true})->placement();
  CHECK(bitwise.events_in_cells == 0);
  check_contains(bitwise.isa, "bitwise as simd");
}

TEST_CASE("the cells' basis reproduces a cubic, and its quadratic is the nearest one") {
  using namespace cells;
  std::array<double, kTerms> f{};
  std::iota(f.begin(), f.end(), -7.0);
  const auto value = [](const auto& terms, int count, const Point& u) {
    return std::inner_product(terms.begin(), terms.begin() + count, monomials(u).begin(), 0.0);
  };
  for (int k = 0; k < kTerms; ++k) {
    double sum = 0;
    for (int n = 0; n < kTerms; ++n)
      sum += basis().weights[k][n] * value(f, kTerms, basis().nodes[n]);
    CHECK(sum == Approx(f[k]).margin(1e-4));
  }
  // What is dropped is orthogonal to every quadratic. Three Gauss points integrate that exactly.
  std::array<double, kTerms> g = f;
  std::array<float, kTerms> narrow{};
  std::ranges::copy(g, narrow.begin());
  drop_cubic_terms(narrow.data());
  std::ranges::copy(narrow, g.begin());
  const std::array<double, 3> places = {-std::sqrt(0.6), 0, std::sqrt(0.6)};
  const std::array<double, 3> weights = {5, 8, 5};
  for (int k = 0; k < kEdgeTerms; ++k) {
    double product = 0;
    for (int i = 0; i < 27; ++i) {
      const Point u = {places[i % 3], places[i / 3 % 3], places[i / 9]};
      product += weights[i % 3] * weights[i / 3 % 3] * weights[i / 9] * monomials(u)[k] *
                 (value(f, kTerms, u) - value(g, kEdgeTerms, u));
    }
    CHECK(product / 5832 == Approx(0).margin(1e-6));  // A mean, of floats.
  }
}

TEST_CASE("cells keep the tolerance for identical events, tight clusters and spiky images",
          "[long]") {
  const BackendInfo& cells = find_backend("simd-cells");
  const Scanner coarse{.radius = 125, .length = 175, .pixel = 16.1, .sigma_z = 8.3, .sigma_dl = 62};
  const Events identical(177'445, {-62.5f, 71.12f, -12.69f});
  CHECK(conformance::failure_of(cells, {},
                                {"identical", coarse, identical, start_images(coarse)[0]}) == "");

  for (int seed = 0; seed < 500; ++seed) {
    std::mt19937 random(seed);
    const auto uniform = [&](double low, double high) {
      return low + (high - low) * static_cast<double>(random()) / 0x1p32;
    };
    const auto scale = [&](double low, double high) {
      return low * std::pow(high / low, uniform(0, 1));
    };
    conformance::Problem p;
    Scanner& s = p.scanner;
    s.radius = uniform(80, 400);
    s.length = s.radius * uniform(1, 3);
    s.sigma_z = s.radius * uniform(0.03, 0.08);
    s.sigma_dl = s.sigma_z * uniform(2, 8);
    s.pixel = s.sigma_z * scale(0.3, 2.5);
    const double width = random() % 3 == 0 ? 0 : scale(1e-3, 1);
    const auto near = [&](const Event& e, double z, double dl) {
      return Event{static_cast<float>(e.z_u + z * uniform(-1, 1)),
                   static_cast<float>(e.z_d + z * uniform(-1, 1)),
                   static_cast<float>(e.dl + dl * uniform(-1, 1))};
    };
    Events centres(random() % 2 == 0 ? 1 : static_cast<int>(scale(2, 2000)));
    for (Event& centre : centres) centre = near({}, s.length / 2, 1.6 * s.radius);
    p.events.resize(static_cast<int>(scale(2e4, 2e5)));
    for (std::size_t i = 0; i < p.events.size(); ++i)
      p.events[i] = near(centres[i % centres.size()], width * s.sigma_z, width * s.sigma_dl);
    p.rho = s.image();
    const double height = scale(1, 1e4);
    const unsigned int rarity = random() % 2 == 0 ? 1 : 20;
    for (double& value : p.rho.values) value = random() % rarity == 0 ? scale(1, height) : 1;
    // The others are the tuned schedule's, which has its own tests.
    if (make_backend(cells, s, p.events)->placement().events_in_cells == 0) continue;
    CAPTURE(seed, width, centres.size(), describe(s));
    CHECK(conformance::failure_of(cells, {}, p) == "");
  }
}
