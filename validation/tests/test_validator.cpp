#include <cmath>

#include "validation/conformance.hpp"
#include "validation/tests/catch.hpp"
#include "validation/validate.hpp"

using namespace stripmlem;

TEST_CASE("the validator rejects wrong images") {
  conformance::Problem p = conformance::paper_problem(20'000);
  p.scanner.n_y = p.scanner.n_z = 65;  // Square, so that it can be transposed.
  p.rho = p.scanner.image(1);
  const Update right = reference::iterate(p.scanner, p.events, p.rho, 2).update;
  const reference::Bracket bracket = reference::bracket(p.scanner, p.events, p.rho, 2);
  const auto failure = [&](const auto& pixel) {
    Update update = right;
    for (int i = 0; i < 65 * 65; ++i) update.image.values[i] = pixel(i / 65, i % 65);
    return validate(update, right, [&] { return reference::Bracket(bracket); }).failure;
  };
  const Image& image = right.image;
  const auto with_corner = [&](double value) {
    return failure([&](int r, int c) { return r + c == 0 ? value : image(r, c); });
  };

  CHECK(failure(image) == "");
  CHECK(failure([&](int r, int c) { return static_cast<float>(image(r, c)); }) == "");
  check_contains(failure([](int, int) { return 0; }), "L2 error");
  check_contains(failure([](int, int) { return NAN; }), "not finite");
  check_contains(with_corner(NAN), "not finite");
  check_contains(with_corner(INFINITY), "not finite");
  check_contains(with_corner(-1e-30), "negative");
  check_contains(failure([&](int r, int c) { return 1.001 * image(r, c); }), "L2 error");
  check_contains(failure([&](int r, int c) { return 1.000003 * image(r, c); }), "sum error");
  check_contains(failure([&](int r, int c) { return image(r, (c + 1) % 65); }), "L2 error");
  check_contains(failure([&](int r, int c) { return image(c, r); }), "L2 error");

  Events most;
  for (std::size_t i = 0; i < p.events.size(); ++i) {
    if (i % 1000 != 0) most.push_back(p.events[i]);
  }
  const Update lacking = reference::iterate(p.scanner, most, p.rho, 2).update;
  check_contains(failure(lacking.image), "L2 error");
  CHECK(validate(lacking, right, [&] { return reference::Bracket(bracket); }).failure != "");
}

TEST_CASE("only a pixel on the edge of an ellipse may go either way") {
  const Scanner scanner;
  const Image rho = scanner.image(1);
  const auto verdict = [&](float computed_dl, float true_dl) {
    const Events computed = {{0, 0, computed_dl}};
    const Events events = {{0, 0, true_dl}};
    return validate(reference::iterate(scanner, computed, rho, 1).update,
                    reference::iterate(scanner, events, rho, 1).update,
                    [&] { return reference::bracket(scanner, events, rho, 1); });
  };
  // With Δl = 3e-4, the pixel at y = 60 lies on the cut.
  CHECK(verdict(3.1e-4f, 2.9e-4f).bracketed);
  CHECK(verdict(1e-2f, -1e-2f).failure != "");

  // The bracket of other events excuses nothing, not even their own image.
  const Events right = {{0, 0, 40}}, negated = {{0, 0, -40}};
  CHECK(validate(reference::iterate(scanner, negated, rho, 1).update,
                 reference::iterate(scanner, right, rho, 1).update,
                 [&] { return reference::bracket(scanner, negated, rho, 1); })
            .failure != "");
}

TEST_CASE("comparisons give the documented figures") {
  Image reference(1, 2);
  reference.values = {3, 4};
  Image image = reference;
  image.values[0] = 3.5;
  const Comparison c = compare(image, reference);
  CHECK(c.l2 == Approx(0.1));
  CHECK(c.peak == Approx(0.125));
  CHECK(c.sum == Approx(0.5 / 7));
  CHECK(c.max_ulp == 1 << 21);
  CHECK(violations(compare(Image(2, 2), Image(2, 2)), kOneIteration) == "");
  CHECK(violations(compare(Image(2, 2, 1e-300), Image(2, 2)), kManyIterations) != "");
  CHECK_REFUSED(compare(Image(2, 3), Image(3, 2)), "shape");
}
