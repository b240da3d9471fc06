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

TEST_CASE("each tolerance alone fails an image, at its documented limit") {
  const Image flat(200, 200, 1);
  // Adds `even` and `odd` to the first `count` pixels in turn.
  const auto failure = [&](int count, double even, double odd, const Tolerance& tolerance) {
    Image image = flat;
    for (int i = 0; i < count; ++i) image.values[i] += i % 2 == 0 ? even : odd;
    return violations(compare(image, flat), tolerance);
  };
  CHECK(failure(2, 1.1e-4, -1.1e-4, kOneIteration) == "largest error 1.10e-04 > 1e-04");
  CHECK(failure(2, 0.9e-4, -0.9e-4, kOneIteration) == "");
  CHECK(failure(40'000, 1.1e-5, -1.1e-5, kOneIteration) == "L2 error 1.10e-05 > 1e-05");
  CHECK(failure(40'000, 0.9e-5, -0.9e-5, kOneIteration) == "");
  CHECK(failure(40'000, 1.1e-4, -1.1e-4, kManyIterations) == "L2 error 1.10e-04 > 1e-04");
  CHECK(failure(40'000, 0.9e-4, -0.9e-4, kManyIterations) == "");
  for (const Tolerance& tolerance : {kOneIteration, kManyIterations}) {
    CHECK(failure(40'000, 1.1e-6, 1.1e-6, tolerance) == "sum error 1.10e-06 > 1e-06");
    CHECK(failure(40'000, 0.9e-6, 0.9e-6, tolerance) == "");
  }
  CHECK(compare(flat, Image(200, 200, -1)).bad_pixels == 40'000);
  CHECK(violations({.l2 = NAN}, kOneIteration) != "");
}

TEST_CASE("a right image with a wrong count of used events fails") {
  // One event in so many is within the tolerance of the sum.
  const Update right{Image(10, 10, 1e5), 10'000'000};
  const auto failure = [&](std::uint64_t used) {
    return validate({right.image, used}, right,
                    [&] {
                      return reference::Bracket{right, right};
                    })
        .failure;
  };
  CHECK(failure(10'000'000) == "");
  CHECK(failure(9'999'999) == "9999999 events used, not 10000000");
  CHECK(failure(10'000'001) == "10000001 events used, not 10000000");
}

TEST_CASE("a bracket that lacks the reference's image excuses nothing") {
  const auto update = [](double first, double second) {
    Update u{Image(1, 2), 10};
    u.image.values = {first, second};
    return u;
  };
  const auto passes = [&](const Update& low, const Update& high) {
    return validate(update(4, 6), update(5, 5),
                    [&] {
                      return reference::Bracket{low, high};
                    })
        .failure.empty();
  };
  CHECK(passes(update(4, 5), update(5, 6)));
  CHECK_FALSE(passes(update(4, 5.5), update(5, 6)));
  CHECK_FALSE(passes(update(4, 5), update(4.5, 6)));
}

TEST_CASE("an image with a negative pixel fails without two more runs of the reference") {
  const Update right{Image(1, 1, 1), 1};
  int brackets = 0;
  const Verdict verdict = validate({Image(1, 1, -1), 1}, right, [&] {
    ++brackets;
    return reference::Bracket{right, right};
  });
  CHECK(verdict.failure == "1 pixels are negative or not finite");
  CHECK(brackets == 0);
}
