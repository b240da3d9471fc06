#include "validation/conformance.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <random>

#include "backends/list.hpp"
#include "common/iteration.hpp"
#include "common/platform/machine.hpp"
#include "common/simulate.hpp"
#include "io/phantom_file.hpp"
#include "validation/validate.hpp"

namespace stripmlem::conformance {
namespace {

class Random {
 public:
  explicit Random(unsigned int seed) : engine_(seed) {}
  double between(double low, double high) {
    return low + (high - low) * 0x1p-32 * static_cast<double>(engine_());
  }
  float around_zero(double reach) { return static_cast<float>(between(-reach, reach)); }

  /// Pixels from 10^-decades to 10^decades, of which the share `zeros` is 0.
  Image image(const Scanner& scanner, double decades = 0.5, double zeros = 0) {
    Image result = scanner.image();
    for (double& value : result.values) {
      value = between(0, 1) < zeros ? 0 : std::pow(10, between(-decades, decades));
    }
    return result;
  }

  Events events(int count, double z_reach, double dl_reach) {
    Events result(count);
    for (Event& e : result) e = {around_zero(z_reach), around_zero(z_reach), around_zero(dl_reach)};
    return result;
  }

 private:
  std::mt19937 engine_;
};

Events simulated(const Scanner& scanner, int count, std::uint64_t seed = 5) {
  const double size = std::min(scanner.radius / 130, scanner.length / 300);
  return simulate({scanner, scaled(paper_phantom(), size), seed}, 0, count);
}

void add_random_scanners(Random& random, int events, std::vector<Problem>& problems) {
  for (const double pixel : {0.5, 1.3, 2.0, 4.7, 9.0, 20.0}) {
    Scanner s{
        .radius = random.between(100, 400), .length = random.between(150, 700), .pixel = pixel};
    s.sigma_z = random.between(3, 14);
    s.sigma_dl = random.between(10, 50);
    const double ellipse = 10 * s.sigma_z * s.sigma_dl / (pixel * pixel);
    const int count = std::clamp(static_cast<int>(events * 200 / ellipse), 2, events);
    problems.push_back({"random scanner: " + describe(s), s, simulated(s, count), random.image(s)});
  }
}

/// The reference's result, which is computed once for each problem.
const Update& expected_of(const Problem& p) {
  static std::map<std::size_t, Update> known;
  const auto hash = [](auto values) {
    const auto bytes = std::as_bytes(std::span(values));
    return std::hash<std::string_view>()(
        {reinterpret_cast<const char*>(bytes.data()), bytes.size()});
  };
  const std::size_t key = hash(EventSpan(p.events)) ^ 3 * hash(std::span(p.rho.values)) ^
                          std::hash<std::string>()(describe(p.scanner));
  if (!known.contains(key))
    known[key] = reference::iterate(p.scanner, p.events, p.rho, default_threads()).update;
  return known[key];
}

std::string judge(const Update& update, const Problem& p) {
  const Update& expected = expected_of(p);
  const Verdict verdict = validate(update, expected, [&] {
    return reference::bracket(p.scanner, p.events, p.rho, default_threads());
  });
  const double allowed = 1e-4 * static_cast<double>(expected.used);
  const bool is_near = std::abs(update.log_likelihood - expected.log_likelihood) <= allowed;
  return verdict.failure.empty() && !verdict.bracketed && !is_near ? "wrong log-likelihood"
                                                                   : verdict.failure;
}

/// Notes a cause that is not empty.
void note(Failures& failures, const Problem& p, const std::string& cause) {
  if (!cause.empty()) failures.push_back(p.name + ": " + cause);
}

void append(Failures& failures, const Failures& more) {
  failures.insert(failures.end(), more.begin(), more.end());
}

/// Whether a cells schedule has kept in cells what it should, of one of the dense problems.
bool has_usual_cells(const Problem& p, const DenseResult& result) {
  const std::uint64_t planned = result.planned, in_cells = result.in_cells;
  if (p.name == "identical events") return planned == 0;  // Their errors would add up.
  if (planned <= p.events.size() / 3) return false;
  // 20,000 copies of one event are inexact in a cell.
  if (p.name == "repeated events" && planned > p.events.size() - 20'000) return false;
  // A bright pixel beside an ellipse makes its D doubtful.
  if (p.name == "spikes") return in_cells < planned && in_cells > planned / 2;
  // Too few events or pixels carry the image.
  if (p.name.starts_with("one column") || p.name == "nearly all zeros") return in_cells == 0;
  return in_cells > planned * 3 / 4;
}

}  // namespace

Problem paper_problem(int events) {
  return {"the paper's", {}, simulated({}, events), Random(1).image({})};
}

std::vector<Problem> conformance_problems(int events) {
  Random random(2015);
  const Scanner paper;
  std::vector<Problem> problems;
  const auto add = [&](const std::string& name, const Scanner& scanner, Events list) {
    problems.push_back({name, scanner, std::move(list), random.image(scanner)});
  };
  for (const int count : {0, 1, 17, events}) {
    add(std::to_string(count) + " events", paper, simulated(paper, count));
  }
  add_random_scanners(random, events / 2, problems);
  add("events around the image", paper, random.events(events, 400, 700));
  add("events far outside", paper, Events{{{5000, 5000, 0}, {0, 0, 9000}, {-1e6f, -1e6f, 1e6f}}});

  Events steep(events / 10);
  for (Event& e : steep) {
    const float z = random.around_zero(1) * random.around_zero(1) * 20'000;
    e = {z, random.around_zero(100) - z, random.around_zero(2) * z};
  }
  add("steep angles", paper, steep);

  // Events this close together fill the tuned schedules' groups, as 1e7 of the phantom do.
  Events cluster;
  for (const Event& centre : simulated(paper, 8)) {
    for (const Event& e : random.events(events / 8, 1.5, 4)) {
      cluster.push_back({centre.z_u + e.z_u, centre.z_d + e.z_d, centre.dl + e.dl});
    }
  }
  add("clusters", paper, cluster);
  problems.push_back({"clusters, range 1e20", paper, cluster, random.image(paper, 20)});

  const Scanner coarse{.radius = 130, .pixel = 20, .sigma_z = 2, .sigma_dl = 5};
  add("ellipses smaller than a pixel", coarse, simulated(coarse, events));
  const Scanner blurred{.pixel = 10, .sigma_z = 45, .sigma_dl = 200};
  add("near the kernel's limit", blurred, simulated(blurred, events / 10));
  // The scanline schedule's sums overflow unless it moves them, in each of its forms.
  const Scanner tall{.pixel = 7, .sigma_z = 19, .sigma_dl = 80};
  for (const Scanner& s : {paper, tall}) {
    Events same(events);
    std::ranges::fill(same, Event{40.3f, -20.1f, -50.7f});
    Image bright = s.image(1e-3);
    bright.values.at(Grid(s).pixel_at(25, 16)) = 1e3;
    problems.push_back({"identical events on a bright pixel: " + describe(s), s, same, bright});
  }
  add("tall and wide ellipses in a small image", tall, simulated(tall, events / 10));
  const Scanner cropped{.n_y = 7, .n_z = 1};
  add("an image of one column", cropped, simulated(paper, events / 2));
  const Scanner huge{.pixel = 0.5, .sigma_z = 12, .sigma_dl = 33};
  add("ellipses larger than any cache", huge,
      Events{{{140, -130, 20}, {-120, 110, -60}, {3, 4, 5}}});

  const Events some = simulated(paper, events / 3);
  problems.push_back({"half zeros", paper, some, random.image(paper, 1, 0.5)});
  problems.push_back({"nearly all zeros", paper, some, random.image(paper, 1, 0.998)});
  problems.push_back({"all zeros", paper, some, paper.image(0)});
  problems.push_back({"range 1e20", paper, some, random.image(paper, 20)});
  problems.push_back({"all 1e-300", paper, some, paper.image(1e-300)});
  Image halves = paper.image(1e20);
  std::fill(halves.values.begin(), halves.values.begin() + std::ssize(halves.values) / 2, 1e-20);
  problems.push_back({"halves of 1e-20 and 1e20", paper, some, halves});
  return problems;
}

std::vector<Problem> dense_problems() {
  constexpr int kEvents = 200'000;
  Random random(1502);
  const Scanner paper;
  const auto around = [](const Scanner& s, double z, double y, double size, int count) {
    const Shape::Kind kind = size > 0 ? Shape::Kind::kEllipse : Shape::Kind::kPoint;
    return simulate({s, {{{kind, z, y, size, size, 0, 1}}}, 7}, 0, count);
  };
  // A short scanner sees few angles, so its cells fill sooner.
  const Scanner narrow{.length = 120};
  const Events point = around(narrow, 10, -30, 0, kEvents);
  std::vector<Problem> problems;
  const auto add = [&](const std::string& name, const Scanner& scanner, const Events& list) {
    problems.push_back({name, scanner, list, random.image(scanner)});
  };
  add("a point source", narrow, point);
  add("a point source in a corner", paper, around(paper, 135, 115, 0, kEvents));

  Events repeated = around(narrow, 0, 20, 15, kEvents);
  for (int i = 0; i < kEvents / 2; ++i) repeated[kEvents / 2 + i] = repeated[i % (kEvents / 4)];
  repeated.insert(repeated.end(), 20'000, repeated.front());
  add("repeated events", narrow, repeated);
  std::ranges::fill(repeated, Event{40.3f, -20.1f, -50.7f});
  add("identical events", narrow, repeated);
  for (const float step : {1.0f, 4.0f}) {
    Events lattice = around(narrow, 0, 0, step < 2 ? 10 : 50, step < 2 ? kEvents : 5 * kEvents);
    for (Event& e : lattice) {
      for (float* x : {&e.z_u, &e.z_d, &e.dl}) *x = step * std::round(*x / step);
    }
    add("a lattice of " + std::to_string(step), narrow, lattice);
  }
  for (const double pixel : {2.1, 6.0, 13.0}) {
    Scanner s{
        .radius = random.between(100, 400), .length = random.between(100, 200), .pixel = pixel};
    s.sigma_z = random.between(7, 14);
    s.sigma_dl = random.between(20, 50);
    add("random scanner: " + describe(s), s,
        around(s, random.between(-20, 20), random.between(-90, 90), 8, kEvents));
  }

  problems.push_back({"half zeros", narrow, point, random.image(narrow, 1, 0.5)});
  problems.push_back({"nearly all zeros", narrow, point, random.image(narrow, 1, 0.99)});
  problems.push_back({"range 1e20", narrow, point, random.image(narrow, 20)});
  Image spikes = narrow.image(1e-6);
  spikes(40, 17) = spikes(25, 12) = spikes(55, 23) = 1e3;
  problems.push_back({"spikes", narrow, point, spikes});
  Image stripe = narrow.image();
  for (int row = 0; row < stripe.rows; ++row) stripe(row, 27) = 1;
  problems.push_back({"one column, at the edge of the ellipses", narrow, point, stripe});
  return problems;
}

Problem point_source() { return dense_problems().front(); }

DenseResult check_dense(const BackendInfo& info, const Settings& settings, const Problem& p) {
  const auto backend = make_backend(info, p.scanner, p.events, settings);
  DenseResult result{.planned = backend->placement().events_in_cells};
  backend->iterate(p.scanner.image(3));  // Nothing of this may linger.
  const Update update = backend->iterate(p.rho);
  result.in_cells = backend->placement().events_in_cells;
  note(result.failures, p, judge(update, p));
  const auto is_dark_too = [](double right, double value) { return right != 0 || value == 0; };
  if (!std::ranges::equal(expected_of(p).image.values, update.image.values, is_dark_too))
    note(result.failures, p, "a pixel is lit that the reference leaves at 0");
  return result;
}

Problem small_dense_problem(int events) {
  const Scanner scanner{.length = 60, .pixel = 8};
  const Simulation point{scanner, {{{Shape::Kind::kPoint, 3, -30, 0, 0, 0, 1}}}, 7};
  Events list = simulate(point, 0, events);
  for (Event& e : list) e = {0.3f * e.z_u, 0.3f * e.z_d, 0.2f * e.dl};
  for (std::size_t i = 0; i < list.size(); i += 2) list[i].dl += 100;  // A second class.
  return {"small and dense, " + std::to_string(events), scanner, list, Random(3).image(scanner)};
}

Failures check_cells(const BackendInfo& info, const Settings& settings, bool is_slow) {
  static const std::vector<Problem> problems = dense_problems();
  Failures failures;
  const auto note_cells = [&](const Problem& p, const DenseResult& result, bool are_usual) {
    append(failures, result.failures);
    if (!are_usual)
      note(failures, p,
           fmt::format("{} events were planned for cells, and {} ran there", result.planned,
                       result.in_cells));
  };
  for (const Problem& problem : problems) {
    if (is_slow && problem.events.size() > 500'000) continue;
    const DenseResult result = check_dense(info, settings, problem);
    note_cells(problem, result, has_usual_cells(problem, result));
  }

  // Once a corner's image has sharpened, D is far above the sum of ρ′ around it.
  Random random(27);
  for (const double width : {1, 16}) {
    Problem corner{
        "a corner of width " + std::to_string(width), {}, Events(20'000), Scanner{}.image(1)};
    const auto near = [&](double middle, double half) {
      return static_cast<float>(middle + width * random.between(-half, half));
    };
    for (Event& e : corner.events)
      e = {near(150, width > 1 ? 0.5 : 0), near(150, 0.5), near(255, 2)};
    for (int iteration = 1; iteration <= 6; ++iteration) {
      corner.name += '+';
      const DenseResult result = check_dense(info, settings, corner);
      note_cells(corner, result, width == 1 || result.in_cells > 10'000);
      corner.rho = expected_of(corner).image;
    }
  }
  return failures;
}

std::string failure_of(const BackendInfo& info, const Settings& settings, const Problem& problem) {
  const auto backend = make_backend(info, problem.scanner, problem.events, settings);
  return judge(backend->iterate(problem.rho), problem);
}

Failures check_conformance(const BackendInfo& info, const Settings& settings, int events) {
  Failures failures;
  for (const Problem& problem : conformance_problems(events)) {
    const auto backend = make_backend(info, problem.scanner, problem.events, settings);
    backend->iterate(problem.scanner.image(3));  // Nothing of this may linger.
    note(failures, problem, judge(backend->iterate(problem.rho), problem));
  }
  return failures;
}

Failures check_same_bits(const BackendInfo& info, Settings settings, const BackendInfo& expected,
                         int events) {
  settings.bitwise = true;
  Failures failures;
  for (const Problem& p : conformance_problems(events)) {
    const Update update = make_backend(info, p.scanner, p.events, settings)->iterate(p.rho);
    const Update other =
        make_backend(expected, p.scanner, p.events, {.bitwise = true})->iterate(p.rho);
    note(failures, p, judge(update, p));
    if (update.image != other.image || update.log_likelihood != other.log_likelihood)
      note(failures, p, "its bits differ from those of " + expected.name);
  }
  return failures;
}

std::string digest_after_25(const BackendInfo& info, Settings settings, EventSpan events) {
  settings.bitwise = true;
  const auto backend = make_backend(info, {}, events, settings);
  Image rho = Scanner{}.image(1);
  for (int i = 0; i < 25; ++i) rho = backend->iterate(rho).image;
  return digest(rho);
}

Failures check_all(const BackendInfo& info, const Settings& settings) {
  Failures failures = check_conformance(info, settings);
  if (info.run_fmas) {  // Launches that fit nothing evenly, and events that do not fit the device.
    Settings cramped = settings;
    cramped.grid_size = 3;
    cramped.device_memory = 10'000;
    append(failures, check_conformance(info, cramped, 1000));
  }
  if (info.has_bitwise) {
    append(failures, check_same_bits(info, settings, find_backend("omp"), 1000));
    const std::string found = digest_after_25(info, settings, simulate({}, 0, 100'000));
    if (found != kDigestAfter25)
      failures.push_back(fmt::format("its digest is {}, not {}", found, kDigestAfter25));
  }
  if (info.schedule == "cells") append(failures, check_cells(info, settings));
  if (info.schedule == "tuned")
    append(failures, check_dense(info, settings, point_source()).failures);
  return failures;
}

}  // namespace stripmlem::conformance
