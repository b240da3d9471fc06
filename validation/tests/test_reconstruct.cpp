// What only a C++ caller of the library's entry sees. programs/test_interfaces.py has the rest.
#include <cmath>
#include <stripmlem.hpp>

#include "reconstruction/checks/sample.hpp"
#include "validation/tests/catch.hpp"

using namespace stripmlem;

TEST_CASE("events in pieces give the image of all at once, in every model") {
  const Options options{
      .model = GENERATE(SystemModel::kPaper, SystemModel::kFiducial, SystemModel::kBinned),
      .iterations = 3,
      .dl_scale = GENERATE(1.0, 1.01),
      .direct = true,
      .settings = {.bitwise = true}};
  const Events events = simulate({}, 0, 3000);
  const EventSpan all = events;
  const Reconstruction whole = reconstruct(all, {}, options);

  Reconstructor pieces({}, options);
  pieces.lend(all.first(1));
  pieces.add(all.subspan(1, 999));
  CHECK(pieces.run().image == reconstruct(all.first(1000), {}, options).image);
  Events broken = events;
  broken.back().dl = NAN;
  CHECK_REFUSED(pieces.add(broken), "event 3000 is");
  pieces.add({});
  pieces.lend(all.subspan(1000));
  const Reconstruction& joined = pieces.run();
  CHECK(joined.image == whole.image);
  CHECK(joined.direct == whole.direct);
  CHECK(joined.left_out == whole.left_out);
  CHECK(joined.used + joined.unused + joined.left_out == 3000);
}

TEST_CASE("an observer sees each iteration, and can stop the run") {
  const Events events = simulate({}, 0, 2000);
  Options options{.iterations = 25};
  std::vector<int> seen;
  const Reconstruction stopped = reconstruct(events, {}, options, [&](const Reconstruction& state) {
    seen.push_back(state.iteration);
    return state.iteration < 3;
  });
  CHECK(seen == std::vector{1, 2, 3});
  options.iterations = 3;
  const Reconstruction three = reconstruct(events, {}, options);
  CHECK(stopped.activity == three.activity);
  CHECK(stopped.misfit.has_value());
}

TEST_CASE("the default model is the binned one, unless the back end or the scanner rules it out") {
  const Events events = simulate({}, 0, 300);
  const auto model = [&](const Scanner& scanner, Options options) {
    options.iterations = 1;
    return reconstruct(events, scanner, options).model.substr(0, 6);
  };
  CHECK(model({}, {}) == "binned");
  CHECK(model({}, {.device = "cpu"}) == "binned");
  CHECK(model({}, {.backend = "omp"}) == "fiduci");
  CHECK(model({.sigma_z = 2, .sigma_dl = 2}, {}) == "fiduci");
  CHECK_REFUSED(model({.sigma_z = 2, .sigma_dl = 2}, {.prior = Prior::kTotalVariation}), "bins");
}

TEST_CASE("a run does not go on over other events, or without any") {
  Reconstructor reconstructor({}, {.iterations = 5});
  CHECK_REFUSED(reconstructor.run(), "no events");
  const Events events = simulate({}, 0, 100);
  reconstructor.add(events);
  CHECK_REFUSED(reconstructor.step(), "no run");
  reconstructor.begin();
  CHECK(reconstructor.step());
  reconstructor.add(events);
  CHECK_REFUSED(reconstructor.step(), "events were added");
}

TEST_CASE("the sample covers a stream evenly, with no period, in any pieces") {
  Events events(1'000'000);
  for (std::size_t i = 0; i < events.size(); ++i) events[i] = {static_cast<float>(i), 0, 0};
  Sample whole(Ranks::alone());
  whole.add(events);
  Sample pieces(Ranks::alone());
  for (std::size_t first = 0; first < events.size(); first += 1000)
    pieces.add(EventSpan(events).subspan(first, 1000));
  const Events sample = whole.gather();
  CHECK(sample == pieces.gather());
  const auto share = [&](auto holds) {
    return static_cast<double>(std::ranges::count_if(sample, holds)) /
           static_cast<double>(sample.size());
  };
  CHECK(share([](Event e) { return e.z_u < 250'000; }) == Approx(0.25).margin(0.001));
  CHECK(share([](Event e) { return std::fmod(e.z_u, 16) == 0; }) == Approx(1.0 / 16).margin(0.01));
}

TEST_CASE("an error names its options as data, and in each caller's spelling") {
  try {
    Reconstructor({}, {.model = SystemModel::kPaper, .gamma = 1e-4});
    FAIL("no error");
  } catch (const InputError& error) {
    CHECK(error.message().options == std::set<std::string>{"--gamma", "--model"});
    check_contains(error.what(), ".gamma needs .model = SystemModel::kBinned");
    check_contains(explain(error, Spelling::kPython), "gamma needs model=\"binned\"");
  }
}
