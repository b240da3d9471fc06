#include <algorithm>
#include <cmath>
#include <functional>

#include "common/philox.hpp"
#include "common/simulate.hpp"
#include "validation/tests/catch.hpp"

using namespace stripmlem;

namespace {

struct Moments {
  double mean, deviation;
};

template <class Value>
Moments moments(const Events& events, const Value& value) {
  double sum = 0;
  double squares = 0;
  for (const Event& e : events) {
    const double x = std::invoke(value, e);
    sum += x;
    squares += x * x;
  }
  const auto n = static_cast<double>(events.size());
  return {sum / n, std::sqrt(squares / n - sum * sum / (n * n))};
}

Image origins_of(const Phantom& phantom, int count) {
  Truth truth;
  simulate({.phantom = phantom}, 0, count, 0, &truth);
  return truth.detected;
}

}  // namespace

TEST_CASE("simulated events have the specification's statistics") {
  const Events events = simulate({}, 0, 1'000'000);
  CHECK(moments(events, &Event::z_u).mean == Approx(3.0).margin(0.35));
  CHECK(moments(events, &Event::z_d).mean == Approx(-4.7).margin(0.35));
  CHECK(moments(events, &Event::dl).mean == Approx(10.8).margin(0.5));
  CHECK(moments(events, &Event::z_u).deviation == Approx(76.2).margin(0.3));
  CHECK(moments(events, &Event::z_d).deviation == Approx(75.5).margin(0.3));
  CHECK(moments(events, &Event::dl).deviation == Approx(121.4).margin(0.4));
}

TEST_CASE("a point in the centre shows the measurement errors") {
  const Phantom point{{{Shape::Kind::kPoint, 0, 0, 0, 0, 0, 1}}};
  const Events events = simulate({.phantom = point}, 0, 400'000);
  CHECK(moments(events, &Event::dl).deviation == Approx(40).epsilon(0.005));
  CHECK(moments(events, [](const Event& e) { return e.z_u + e.z_d; }).deviation ==
        Approx(10 * std::sqrt(2)).epsilon(0.005));
  const double beyond_3_sigma = moments(events, [](const Event& e) { return e.dl > 120; }).mean;
  CHECK(beyond_3_sigma == Approx(0.00135).epsilon(0.15));
}

TEST_CASE("points are detected in proportion to weight and sensitivity") {
  const Image origins = origins_of(
      {{{Shape::Kind::kPoint, 0, 0, 0, 0, 0, 1}, {Shape::Kind::kPoint, -40, 60, 0, 0, 0, 2}}},
      200'000);
  CHECK(origins(17, 27) / origins(32, 37) == Approx(2 * 0.417048 / 0.545396).epsilon(0.02));
}

TEST_CASE("the first shape sets the density unless the phantom is additive") {
  Phantom phantom{
      {{Shape::Kind::kRectangle, 4, 0, 2, 2, 0, 3}, {Shape::Kind::kRectangle, 0, 0, 6, 2, 0, 1}}};
  Image origins = origins_of(phantom, 200'000);
  CHECK(origins(32, 38) / origins(32, 36) == Approx(3).epsilon(0.03));
  phantom.additive = true;
  origins = origins_of(phantom, 200'000);
  CHECK(origins(32, 38) / origins(32, 36) == Approx(4).epsilon(0.03));
}

TEST_CASE("an ellipse turns counter-clockwise") {
  const Image origins = origins_of({{{Shape::Kind::kEllipse, 0, 0, 60, 5, 45, 1}}}, 10'000);
  CHECK(origins(25, 44) > 0);  // Up and to the right.
  CHECK(origins(39, 44) == 0);
}

TEST_CASE("an event depends only on the seed and its number") {
  const Events all = simulate({}, 0, 5000, 2);
  CHECK(simulate({}, 0, 5000, 1) == all);
  CHECK(std::ranges::equal(simulate({}, 1234, 77, 3), EventSpan(all).subspan(1234, 77)));
  CHECK(simulate({.seed = 2}, 0, 1)[0] != all[0]);
  CHECK(simulate({.seed = 1 + (1ULL << 32)}, 0, 1)[0] != all[0]);
  CHECK(simulate({}, 1ULL << 32, 1)[0] != all[0]);
}

TEST_CASE("a phantom that cannot be seen is refused") {
  const Phantom outside{{{Shape::Kind::kEllipse, 900, 0, 5, 5, 0, 1}}};
  CHECK_REFUSED(simulate({.phantom = outside}, 0, 100), "detects almost none");
  const Phantom dark{{{Shape::Kind::kEllipse, 0, 0, 5, 5, 0, 0}}};
  CHECK_REFUSED(simulate({.phantom = dark}, 0, 100), "emits nothing");
}

TEST_CASE("shares cover counts beyond 32 bits") {
  const std::uint64_t total = 30'000'000'001;
  CHECK(Share{0, 3}.end(total) == Share{1, 3}.begin(total));
  CHECK(Share{1, 3}.begin(total) == 10'000'000'000);
  CHECK(Share{2, 3}.end(total) == total);
}

TEST_CASE("Philox gives the known answers that its authors publish") {
  CHECK(philox({}, 0) == RandomWords{0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8});
  CHECK(philox({~0U, ~0U, ~0U, ~0U}, UINT64_MAX) ==
        RandomWords{0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd});
  CHECK(philox({0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}, 0x299f31d0a4093822) ==
        RandomWords{0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1});
}
