// The CUDA sources on validation/cuda_stand_in.
#include <algorithm>
#include <fstream>
#include <utility>

#include "common/iteration.hpp"
#include "common/platform/process.hpp"
#include "common/simulate.hpp"
#include "validation/conformance.hpp"
#include "validation/cuda_stand_in/cuda_runtime.h"
#include "validation/tests/catch.hpp"

namespace stripmlem {
std::vector<BackendInfo> cuda_backends();
std::vector<BackendInfo> hip_backends();
std::vector<BackendInfo> cpu_backends();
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

/// One block takes all tasks. A race there may only send events to the tuned kernel, which changes
/// the image's last bits.
Image cells_image(const conformance::Problem& problem) {
  return make_backend(cuda("cells"), problem.scanner, problem.events,
                      {.block_size = 64, .grid_size = 1})
      ->iterate(problem.rho)
      .image;
}

Image correct_cells_image(const conformance::Problem& problem) {
  const auto bugs = std::exchange(control, {});
  Image image = cells_image(problem);
  control = bugs;
  return image;
}

/// Whether a back end goes wrong, with the lanes in at least one of the orders.
bool is_caught(const std::string& name,
               const conformance::Problem& problem = conformance::paper_problem(150)) {
  for (const Order order : {Order::kRising, Order::kFalling, Order::kShuffled}) {
    control.order = order;
    try {
      if (!conformance::failure_of(cuda(name), kSmall, problem).empty()) return true;
      if (name == "cells" && cells_image(problem) != correct_cells_image(problem)) return true;
    } catch (const DeviceFault&) {
      control.has_faulted = false;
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
    CHECK_CONFORMS(conformance::check_conformance(info, kSmall, 200));
  }
  for (const Order order : {Order::kRising, Order::kFalling}) {
    control = {.order = order};
    for (const char* name : {"warp", "scanline", "tuned"})
      CHECK_CONFORMS(conformance::check_conformance(cuda(name), kSmall, 100));
  }
}

TEST_CASE("stand-in: cuda-tuned has the bits of simd", "[long]") {
  control = {.order = Order::kFalling};
  const BackendInfo simd = cpu_backends().at(4);
  CHECK_CONFORMS(
      conformance::check_same_bits(cuda("tuned"), {.block_size = 96, .grid_size = 1}, simd, 200));
  const Events events = simulate({}, 0, 500);
  CHECK(conformance::digest_after_25(cuda("tuned"), kSmall, events) ==
        conformance::digest_after_25(simd, {}, events));
}

TEST_CASE("stand-in: a wrong shuffle offset is caught") {
  control = {};
  CHECK_FALSE(is_caught("warp"));
  for (const int offset : {1, 2, 4, 8, 16}) {
    control = {.wrong_shuffle_offset = offset};
    CHECK(is_caught("warp"));
  }
}

TEST_CASE("stand-in: each missing barrier is caught", "[long]") {
  int barriers = 0;
  for (const auto& [file, name] : {std::pair{"warp", "warp-noshuffle"},
                                   {"scanline", "scanline"},
                                   {"tuned", "tuned"},
                                   {"cells", "cells"}}) {
    control = {};
    const conformance::Problem problem = file == std::string("cells")
                                             ? conformance::small_dense_problem()
                                             : conformance::paper_problem(150);
    CHECK_FALSE(is_caught(name, problem));
    std::ifstream source(std::string(STRIPMLEM_SOURCE_DIR "/backends/cuda/") + file + ".cuh");
    int number = 1;
    for (std::string line; std::getline(source, line); ++number) {
      if (line.find("__sync") == std::string::npos) continue;
      CAPTURE(file, number);
      control = {.dropped_barrier_line = number};
      CHECK(is_caught(name, problem));
      ++barriers;
    }
  }
  CHECK(barriers >= 15);
}

TEST_CASE("stand-in: the lanes of a warp schedule take every step together") {
  conformance::Problem fine = conformance::paper_problem(10);  // Outgrows the cache.
  fine.scanner.pixel = 1.5;
  fine.rho = fine.scanner.image(1);
  for (const char* name : {"warp", "warp-noshuffle", "warp-notexture", "warp-nocache"}) {
    for (const conformance::Problem& problem : {conformance::paper_problem(100), fine}) {
      CAPTURE(name, problem.scanner.pixel);
      control = {};
      CHECK(conformance::failure_of(cuda(name), kSmall, problem) == "");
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
  conformance::Problem problem = conformance::paper_problem(4000);
  problem.scanner.pixel = 20;
  problem.rho = problem.scanner.image(1);
  for (const char* name : {"thread", "tuned"}) {
    control = {.memory = 60'000};  // The events alone have 64,000 bytes.
    CHECK(conformance::failure_of(cuda(name), {}, problem) == "");
    CHECK(control.launches > 4);
  }
  control = {.memory = 1000};
  CHECK_THROWS_AS(make_backend(cuda("tuned"), {}, problem.events), OutOfDeviceMemory);
}

TEST_CASE("stand-in: limits and a missing driver give clear errors") {
  control = {};
  CHECK_REFUSED(make_backend(cuda("warp"), {}, {}, {.block_size = 48}), "multiple of 32");
  CHECK_REFUSED(make_backend(cuda("warp"), {}, {}, {.block_size = 1024}), "up to 704");
  CHECK(stand_in::launch([] {}, dim3(1), dim3(1025), 0) == cudaErrorInvalidConfiguration);
  CHECK(stand_in::launch([] {}, dim3(0), dim3(32), 0) == cudaErrorInvalidConfiguration);
  float host = 0;
  CHECK(cudaMemcpy(&host, &host, sizeof host, cudaMemcpyHostToDevice) == cudaErrorInvalidValue);
  control.driver = 0;
  CHECK_REFUSED(cuda("warp").devices(), "no NVIDIA driver");
  control.driver = 12040;
  CHECK_REFUSED(cuda("warp").devices(), "is for CUDA 12.4, and this build needs 13");
  control = {.has_code = false};
  CHECK_THROWS_AS(cuda("warp").devices(), Unavailable);
  CHECK_REFUSED(cuda("warp").devices(),
                "no code for sm_87 (CUDA stand-in); build from source with CUDAARCHS=87");
  CHECK_REFUSED(cuda("warp").create({}, {}, {}), "no code for sm_87");
  CHECK_REFUSED(hip_backends().front().devices(), "no code for gfx803");
}

TEST_CASE("stand-in: HIP conforms with wavefronts of 32 and of 64 lanes", "[long]") {
  const Settings small = {.block_size = 128, .grid_size = 2};
  // The last has room for a tile of 64 lanes, as an MI350 does.
  for (const auto& [lanes, kilobytes] : {std::pair{32, 64U}, {64, 64U}, {64, 160U}}) {
    CAPTURE(lanes, kilobytes);
    control = {.order = Order::kShuffled, .warp_size = lanes, .shared_bytes = kilobytes << 10};
    for (const BackendInfo& info : hip_backends()) {
      if (kilobytes == 64 || info.name == "hip-tuned")
        CHECK_CONFORMS(conformance::check_conformance(info, small, 100));
    }
    CHECK_CONFORMS(
        conformance::check_same_bits(hip_backends().at(3), {}, cpu_backends().at(4), 100));
    const auto result =
        conformance::check_dense(hip_backends().back(), {}, conformance::small_dense_problem());
    CHECK_CONFORMS(result.failures);
    CHECK(result.in_cells > 10'000);
  }
}

TEST_CASE("stand-in: where two usual blocks would have small tiles, one wide block has a whole one",
          "[long]") {
  const auto launch_with = [](std::size_t more_bytes) {
    control = {.shared_bytes = 32U << 10, .more_shared_bytes = more_bytes};
    CHECK_CONFORMS(conformance::check_conformance(cuda("tuned"), {}, 40));
    const Events events = simulate({}, 0, 40);
    return make_backend(cuda("tuned"), {}, events, {})->placement().launch;
  };
  CHECK(launch_with(0).block == 256);
  const LaunchSize wide = launch_with(32U << 10);
  CHECK(wide.block == 512);
  CHECK(wide.block / 32 * wide.tile_slots >= 320);
}

TEST_CASE("stand-in: cuda-cells conforms on dense problems, in cells", "[long]") {
  control = {.order = Order::kShuffled};
  CHECK_CONFORMS(conformance::check_cells(cuda("cells"), kSmall, true));
}

TEST_CASE("stand-in: cells are streamed where memory is short") {
  control = {};
  const conformance::Problem problem = conformance::small_dense_problem();
  const auto backend =
      make_backend(cuda("cells"), problem.scanner, problem.events, {.device_memory = 300'000});
  control = {};
  backend->iterate(problem.rho);
  CHECK(control.uploaded_bytes > 12 * backend->placement().events_in_cells);
  const auto result = conformance::check_dense(cuda("cells"), {.device_memory = 300'000}, problem);
  CHECK_CONFORMS(result.failures);
  CHECK(result.in_cells > 10'000);
}

TEST_CASE(
    "stand-in: an iteration downloads one image, into pinned memory, and has the device's time") {
  const Events events = simulate({}, 0, 100);
  const auto backend = make_backend(cuda("tuned"), {}, events);
  control = {};
  backend->iterate(Scanner{}.image(1));
  CHECK(control.downloaded_bytes < 40'000);
  CHECK(control.pinned_downloads == 1);
  CHECK(control.waits == 1);
  CHECK(backend->placement().device_seconds == Approx(2e-3));  // The kernel and the fold.
}

TEST_CASE("stand-in: tuning tries shapes unless one is given, and changes no bit") {
  const Events events = simulate({}, 0, 60);
  const auto run = [&](const Settings& settings) {
    control = {};
    const auto backend = make_backend(cuda("tuned"), {}, events, settings);
    CHECK(backend->placement().launch.tuned == (control.launches > 10));
    return std::pair{backend->placement().launch.tuned, backend->iterate(Scanner{}.image(1)).exact};
  };
  const auto plain = run({.bitwise = true});
  CHECK_FALSE(plain.first);
  CHECK(run({.bitwise = true, .tune = true}) == std::pair{true, plain.second});
  CHECK(run({.bitwise = true, .block_size = 64, .tune = true}) == plain);
  CHECK(run({.bitwise = true, .grid_size = 1, .tune = true}) == plain);
}

TEST_CASE("stand-in: a device that was opened is released once, and has its versions") {
  control = {};
  make_backend(cuda("tuned"), {}, {});
  cuda("tuned").release();
  cuda("warp").release();
  CHECK(control.resets == 1);
  note_shared_context(0x10DE, true);  // As SYCL does on this card.
  make_backend(cuda("tuned"), {}, {});
  cuda("tuned").release();
  CHECK(control.resets == 1);
  context_is_held() = false;
  const Device device = cuda("tuned").devices().at(0);
  CHECK(device.versions == "CUDA driver 13.0, runtime 13.0, toolkit 13.0");
  CHECK(device.bus_id == "0000:3B:00.0");
}

// Slow, so it runs only when named. docs/backends.md has its figures.
TEST_CASE("stand-in: atomics per event", "[.atomics]") {
  const Events events = simulate({}, 0, 1'000'000);
  const double warp = 1e-6 * static_cast<double>(atomics_of("warp", events));
  const double tuned = 1e-6 * static_cast<double>(atomics_of("tuned", events));
  WARN("cuda-warp " << warp << ", cuda-tuned " << tuned);
  CHECK(tuned <= warp / 10);
}
