// The CUDA sources on validation/cuda_stand_in.
#include <algorithm>
#include <fstream>

#include "common/mlem.hpp"
#include "common/simulate.hpp"
#include "validation/cuda_stand_in/cuda_runtime.h"
#include "validation/tests/catch.hpp"
#include "validation/tests/conformance.hpp"

namespace stripmlem {
std::vector<BackendInfo> cuda_backends();
std::vector<BackendInfo> simd_backends();
}  // namespace stripmlem

using namespace stripmlem;
using stand_in::control;
using stand_in::Order;

namespace {

const Settings kSmall = {.block_size = 64, .grid_size = 2};

BackendInfo cuda(const std::string& name) {
  const std::vector<BackendInfo> all = cuda_backends();
  return all.at(std::ranges::find(all, "cuda-" + name, &BackendInfo::name) - all.begin());
}

/// Whether a back end goes wrong, with the lanes in at least one of the orders.
bool is_caught(const std::string& name) {
  for (const Order order : {Order::kRising, Order::kFalling, Order::kShuffled}) {
    control.order = order;
    try {
      if (!test::failure_of(cuda(name), kSmall, test::paper_problem(150)).empty()) return true;
    } catch (const std::runtime_error&) {
      return true;
    }
  }
  return false;
}

std::uint64_t atomics_of(const std::string& name, EventSpan events) {
  control = {};
  make_backend(cuda(name), {}, events, kSmall)->iterate(Scanner{}.image(1));
  return control.atomics;
}

}  // namespace

TEST_CASE("stand-in: every CUDA back end conforms, with lanes in any order") {
  for (const BackendInfo& info : cuda_backends()) {
    control = {.order = Order::kShuffled};
    test::check_conformance(info, kSmall, 200);
  }
  for (const Order order : {Order::kRising, Order::kFalling}) {
    control = {.order = order};
    for (const char* name : {"warp", "tuned"}) test::check_conformance(cuda(name), kSmall, 100);
  }
}

TEST_CASE("stand-in: cuda-tuned has the bits of simd") {
  control = {.order = Order::kFalling};
  const BackendInfo simd = simd_backends().front();
  test::check_same_bits(cuda("tuned"), {.block_size = 96, .grid_size = 1}, simd, 200);
  const Events events = simulate({}, 0, 500);
  CHECK(test::digest_after_25(cuda("tuned"), kSmall, events) ==
        test::digest_after_25(simd, {}, events));
}

TEST_CASE("stand-in: a wrong shuffle offset is caught") {
  control = {};
  CHECK_FALSE(is_caught("warp"));
  for (const int offset : {1, 2, 4, 8, 16}) {
    control = {.wrong_shuffle_offset = offset};
    CHECK(is_caught("warp"));
  }
}

TEST_CASE("stand-in: each missing barrier is caught") {
  int barriers = 0;
  for (const auto& [file, name] : {std::pair{"warp", "warp-noshuffle"}, {"tuned", "tuned"}}) {
    control = {};
    CHECK_FALSE(is_caught(name));
    std::ifstream source(std::string(STRIPMLEM_SOURCE_DIR "/backends/cuda/") + file + ".cuh");
    int number = 1;
    for (std::string line; std::getline(source, line); ++number) {
      if (line.find("__sync") == std::string::npos) continue;
      CAPTURE(file, number);
      control = {.dropped_barrier_line = number};
      CHECK(is_caught(name));
      ++barriers;
    }
  }
  CHECK(barriers >= 7);
}

TEST_CASE("stand-in: the lanes of a warp schedule take every step together") {
  test::Problem fine = test::paper_problem(10);  // Outgrows the cache.
  fine.scanner.pixel = 1.5;
  fine.rho = fine.scanner.image(1);
  for (const char* name : {"warp", "warp-noshuffle", "warp-notexture", "warp-nocache"}) {
    for (const test::Problem& problem : {test::paper_problem(100), fine}) {
      CAPTURE(name, problem.scanner.pixel);
      control = {};
      CHECK(test::failure_of(cuda(name), kSmall, problem) == "");
      CHECK(control.read_steps > 0);
      CHECK(control.reads == 32 * control.read_steps);
    }
  }
}

TEST_CASE("stand-in: no launch is long enough for a watchdog") {
  // Each of these events has a box of up to a million pixels, but misses the image.
  const Scanner fine{.pixel = 0.1};
  const Events events(200, Event{9000, 9000, 0});
  for (const char* name : {"thread", "warp"}) {
    control = {};
    make_backend(cuda(name), fine, events, kSmall)->iterate(fine.image(1));
    CHECK(control.launches >= 8);
  }
}

TEST_CASE("stand-in: the probe of the peak reports its launch") {
  control = {};
  CHECK(cuda("tuned").run_fmas({}, 3) == 2.0 * 3 * 256 * 24 * 256);
  CHECK(control.launches == 1);
}

TEST_CASE("stand-in: events that exceed the device's memory are streamed") {
  test::Problem problem = test::paper_problem(4000);
  problem.scanner.pixel = 20;
  problem.rho = problem.scanner.image(1);
  for (const char* name : {"thread", "tuned"}) {
    control = {.memory = 60'000};  // The events alone have 64,000 bytes.
    CHECK(test::failure_of(cuda(name), {}, problem) == "");
    CHECK(control.launches > 1);
  }
  control = {.memory = 1000};
  CHECK_THROWS_WITH(make_backend(cuda("tuned"), {}, problem.events), "cudaMalloc: out of memory");
}

TEST_CASE("stand-in: limits and a missing driver give clear errors") {
  control = {};
  CHECK_REFUSED(make_backend(cuda("warp"), {}, {}, {.block_size = 48}), "multiple of 32");
  CHECK_REFUSED(make_backend(cuda("warp"), {}, {}, {.block_size = 1024}), "up to 704");
  CHECK(stand_in::launch([] {}, dim3(1), dim3(1025), 0) == cudaErrorInvalidConfiguration);
  CHECK(stand_in::launch([] {}, dim3(0), dim3(32), 0) == cudaErrorInvalidConfiguration);
  float host = 0;
  CHECK(cudaMemcpy(&host, &host, sizeof host, cudaMemcpyHostToDevice) == cudaErrorInvalidValue);
  control.has_driver = false;
  CHECK_REFUSED(cuda("warp").devices(), "no NVIDIA driver");
}

// Slow, so it runs only when named. docs/backends.md has its figures.
TEST_CASE("stand-in: atomics per event", "[.atomics]") {
  const Events events = simulate({}, 0, 1'000'000);
  const double warp = 1e-6 * static_cast<double>(atomics_of("warp", events));
  const double tuned = 1e-6 * static_cast<double>(atomics_of("tuned", events));
  WARN("cuda-warp " << warp << ", cuda-tuned " << tuned);
  CHECK(tuned <= warp / 10);
}
