// The fiducial model, and the pixels that an activity image leaves at 0.
#include <numeric>

#include "backends/list.hpp"
#include "backends/reference/reference.hpp"
#include "common/simulate.hpp"
#include "reconstruction/models/derived.hpp"
#include "reconstruction/reconstruct.hpp"
#include "validation/compare.hpp"
#include "validation/tests/catch.hpp"

using namespace stripmlem;

namespace {

/// The specification's midpoint rule over (z_u, z_d, Δl), with the reference's kernel.
double summed_over_events(const Scanner& s, double y, double z) {
  constexpr int kHits = 300;
  constexpr int kLengths = 40;
  const double reach = s.length / 2 - s.sigma_z;
  const double step = 2 * reach / kHits;
  const double dl_step = 6 * s.sigma_dl / kLengths;
  double sum = 0;
  for (int up = 0; up < kHits; ++up) {
    for (int down = 0; down < kHits; ++down) {
      const double z_u = (up + 0.5) * step - reach;
      const double z_d = (down + 0.5) * step - reach;
      const double middle = -2 * y * std::hypot(1, (z_u - z_d) / (2 * s.radius));
      for (int i = 0; i < kLengths; ++i) {
        const double dl = middle + (i + 0.5) * dl_step - 3 * s.sigma_dl;
        sum += reference::kernel(
            s, {static_cast<float>(z_u), static_cast<float>(z_d), static_cast<float>(dl)}, y, z);
      }
    }
  }
  return sum * step * step * dl_step;
}

double total(const Image& image) {
  return std::accumulate(image.values.begin(), image.values.end(), 0.0);
}

}  // namespace

TEST_CASE("the fiducial sensitivity has the specification's values, and is the integral of P") {
  const Image paper = fiducial_sensitivity({});
  CHECK(paper(32, 37) == Approx(0.505).margin(0.001));
  CHECK(paper(17, 27) == Approx(0.388).margin(0.001));
  CHECK(paper == fiducial_sensitivity({}, 1));

  for (const Scanner& s :
       {Scanner{},
        Scanner{.radius = 200, .length = 260, .pixel = 10, .sigma_z = 14, .sigma_dl = 25}}) {
    const Image image = fiducial_sensitivity(s);
    const Grid grid(s);
    for (const auto& [r, c] : {std::pair{0, 0},
                               {grid.rows / 2, grid.cols - 1},
                               {grid.rows - 3, 7},
                               {9, grid.cols - 6}}) {
      CAPTURE(s.radius, r, c);
      CHECK(image(r, c) == Approx(summed_over_events(s, grid.y(r), grid.z(c))).epsilon(0.005));
    }
  }
  CHECK_REFUSED(fiducial_sensitivity({.length = 20}), "all of strips of 20 mm");
}

TEST_CASE("the fiducial model raises its likelihood, and its activity accounts for the events used",
          "[long]") {
  const Scanner scanner;
  const Events events = simulate({}, 0, 4000);
  Events kept = events;
  const std::uint64_t left_out = cut_to_fiducial(scanner, kept, 0);
  CHECK(static_cast<std::ptrdiff_t>(left_out) == std::ranges::count_if(events, [](const Event& e) {
          return std::max(std::abs(e.z_u), std::abs(e.z_d)) > 140;
        }));
  CHECK(left_out > 0);

  // The specification's iteration, on the activity itself.
  const Image seen = fiducial_sensitivity(scanner);
  Image rho = scanner.image(1);
  Update expected;
  for (int i = 0; i < 10; ++i) {
    expected = reference::iterate(scanner, kept, rho, 2).update;
    expected.log_likelihood -=
        std::inner_product(rho.values.begin(), rho.values.end(), seen.values.begin(), 0.0);
    std::ranges::transform(expected.image.values, seen.values, rho.values.begin(), std::divides());
  }

  for (const BackendInfo& info : all_backends()) {
    if (!runs_here(info.name)) continue;
    CAPTURE(info.name);
    double previous = -std::numeric_limits<double>::infinity();
    const Reconstruction last =
        reconstruct(events, scanner, {.iterations = 10, .backend = info.name},
                    [&](const Reconstruction& state) {
                      CHECK(state.log_likelihood > previous);
                      CHECK(total(state.image) == Approx(state.used).epsilon(1e-6));
                      previous = state.log_likelihood;
                      return true;
                    });
    CHECK(last.left_out == left_out);
    CHECK(last.used == kept.size());
    CHECK(last.log_likelihood == Approx(expected.log_likelihood).epsilon(1e-5));
    CHECK(violations(compare(last.image, expected.image), kManyIterations) == "");
  }
}

TEST_CASE("the paper's set-up hides no pixel, and a column on the strips' end is hidden") {
  CHECK(hidden_pixels({}, sensitivity_image({})) == std::vector<bool>(std::size_t{65} * 75));

  const Scanner uneven{.pixel = 3.03};
  const std::vector<bool> hidden = hidden_pixels(uneven, sensitivity_image(uneven));
  CHECK(std::count(hidden.begin(), hidden.end(), true) == 2L * uneven.rows());
  CHECK(hidden[40L * uneven.cols()]);
}
