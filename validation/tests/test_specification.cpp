// The reference against docs/specification.md and against an independent implementation.
#include <cmath>
#include <numbers>
#include <numeric>

#include "backends/list.hpp"
#include "common/simulate.hpp"
#include "io/events/event_reader.hpp"
#include "io/images/image_file.hpp"
#include "reconstruction/models/derived.hpp"
#include "validation/tests/catch.hpp"
#include "validation/tests/iterations.hpp"
#include "validation/validate.hpp"

using namespace stripmlem;

namespace {

/// The exact response, integrated over the emission angle by the midpoint rule.
double integrate_kernel(const Scanner& s, const Event& e, double y, double z) {
  constexpr int kSteps = 400;
  constexpr double kReach = 0.45;  // Eight standard deviations of the angle.
  const double pi = std::numbers::pi;
  const double middle = std::atan((e.z_u - e.z_d) / (2 * s.radius));
  double sum = 0;
  for (int i = 0; i < kSteps; ++i) {
    const double theta = middle + kReach * (2 * (i + 0.5) / kSteps - 1);
    const double up = (z + (s.radius - y) * std::tan(theta) - e.z_u) / s.sigma_z;
    const double down = (z - (s.radius + y) * std::tan(theta) - e.z_d) / s.sigma_z;
    const double dl = (-2 * y / std::cos(theta) - e.dl) / s.sigma_dl;
    sum += std::exp(-(up * up + down * down + dl * dl) / 2);
  }
  return sum * 2 * kReach / kSteps / pi /
         (std::pow(2 * pi, 1.5) * s.sigma_z * s.sigma_z * s.sigma_dl);
}

const std::string kGolden = STRIPMLEM_SOURCE_DIR "/validation/tests/golden/";

}  // namespace

TEST_CASE("P has the specification's values") {
  const auto p = [](Event e, double y, double z) { return 1e7 * reference::kernel({}, e, y, z); };
  CHECK(p({0, 0, 0}, 0, 0) == Approx(6.888932310706).epsilon(1e-11));
  CHECK(p({40, -20, -50}, 32, 20) == Approx(5.510123124045).epsilon(1e-11));
  CHECK(p({40, -20, -50}, -8, 4) == Approx(1.383687616765).epsilon(1e-11));
  CHECK(p({-120, 110, 150}, -60, 44) == Approx(2.943601478672).epsilon(1e-11));
  CHECK(p({-120, 110, 150}, -28, 12) == Approx(0.3545401592552).epsilon(1e-11));
  CHECK(p({0, 0, 0}, 59.9, 0) > 0);
  CHECK(p({0, 0, 0}, 60.1, 0) == 0);
}

TEST_CASE("the sensitivity has the specification's values") {
  CHECK(sensitivity({}, 0, 0) == Approx(0.545395742000).epsilon(1e-11));
  CHECK(sensitivity({}, 60, -40) == Approx(0.417047682344).epsilon(1e-11));
  CHECK(sensitivity({}, 130, 0) == 0);
  CHECK(sensitivity({}, 0, -151) == 0);
}

TEST_CASE("P follows the integral over the emission angle") {
  const Scanner scanner;
  const Grid grid(scanner);
  double mean_error = 0;
  const Events events = simulate({}, 0, 40);
  for (const Event& event : events) {
    const double t = (event.z_u - event.z_d) / (2 * scanner.radius);
    const double y_tilde = -event.dl / (2 * std::hypot(1, t));
    const double peak =
        reference::kernel(scanner, event, y_tilde, (event.z_u + event.z_d) / 2 + y_tilde * t);
    double worst = 0;
    for (int pixel = 0; pixel < grid.rows * grid.cols; ++pixel) {
      const double y = grid.y(pixel / grid.cols);
      const double z = grid.z(pixel % grid.cols);
      if (const double p = reference::kernel(scanner, event, y, z); p > 0) {
        worst = std::max(worst, std::abs(p - integrate_kernel(scanner, event, y, z)));
      }
    }
    CHECK(worst < 0.06 * peak);
    mean_error += worst / peak / static_cast<double>(events.size());
  }
  CHECK(mean_error < 0.015);
}

TEST_CASE("the image covers the scanner") {
  CHECK(Scanner{}.rows() == 65);
  CHECK(Scanner{}.cols() == 75);
  CHECK(Scanner{.length = 300.000001}.cols() == 75);
  CHECK(Scanner{.length = 300.1}.cols() == 76);
  CHECK(Grid({}).y(0) == 128);
  CHECK(Grid({}).z(0) == -148);
  const Events one = {{40, -20, -50}};  // (ỹ, z̃) = (24.4, 15.6).
  Image direct = Scanner{}.image();
  add_to_direct({}, one, 1, direct);
  CHECK(direct(26, 41) == 1);
}

TEST_CASE("scanners and images outside the limits are refused") {
  CHECK_REFUSED(check(Scanner{.radius = 0}), "--radius");
  CHECK_REFUSED(check(Scanner{.sigma_dl = NAN}), "--sigma-dl");
  CHECK_REFUSED(check(Scanner{.pixel = 0.01}), "4096");
  CHECK_REFUSED(check(Scanner{.sigma_z = 90}), "expansion");
  CHECK(kernel_bounds({}).n_over_aa == Approx(0.84).margin(0.01));
  CHECK_REFUSED(check(Scanner{}, Image(75, 65, 1)), "75 x 65");
  CHECK_REFUSED(check(Scanner{}, Scanner{}.image(-1)), "not negative");
  const Events infinite = {{0, INFINITY, 0}};
  CHECK_REFUSED(make_backend(find_backend("simd"), {}, infinite), "event 1");
}

TEST_CASE("the golden events give the golden images") {
  const Dataset data = read_events({kGolden + "events.txt"});
  for (const char* name : {"reference", "omp", "omp-simd", "simd"}) {
    CAPTURE(name);
    const Tolerance exact = {1e-9, 1e-9, 1e-9};  // The files have ten digits.
    const bool is_reference = name == std::string("reference");
    const auto backend = make_backend(find_backend(name), data.scanner, data.events);
    const Image first = backend->iterate(data.scanner.image(1)).image;
    CHECK(violations(compare(first, read_image(kGolden + "image-1.txt")),
                     is_reference ? exact : kOneIteration) == "");
    CHECK(violations(compare(test::iterate(*backend, first, 24).image,
                             read_image(kGolden + "image-25.txt")),
                     is_reference ? exact : kManyIterations) == "");
  }
}

TEST_CASE("MLEM keeps the sum and raises the likelihood") {
  Events events = simulate({}, 0, 3000);
  events.push_back({900, 900, 0});
  for (const char* name : {"reference", "simd"}) {
    std::vector<double> likelihoods;
    test::iterate(
        *make_backend(find_backend(name), {}, events), Scanner{}.image(1), 12,
        [&](const Update& update) {
          const std::vector<double>& pixels = update.image.values;
          CHECK(update.used == 3000);
          CHECK(std::accumulate(pixels.begin(), pixels.end(), 0.0) == Approx(3000).epsilon(1e-6));
          likelihoods.push_back(update.log_likelihood);
        });
    REQUIRE(likelihoods.size() == 12);
    for (std::size_t i = 2; i < likelihoods.size(); ++i) CHECK(likelihoods[i] > likelihoods[i - 1]);
  }
}
