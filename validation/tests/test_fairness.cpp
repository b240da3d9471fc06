// What makes a row right on a machine that is not this one.
#include <dlfcn.h>
#include <omp.h>
#include <unistd.h>

#include <atomic>
#include <fstream>
#include <set>
#include <thread>

#include "backends/choice.hpp"
#include "backends/gpu/device_kernel.hpp"
#include "backends/gpu/shapes.hpp"
#include "backends/hip/visible.hpp"
#include "backends/list.hpp"
#include "backends/plans/groups.hpp"
#include "bench/print/json.hpp"
#include "bench/sensors/monitor.hpp"
#include "bench/sensors/peak.hpp"
#include "common/simulate.hpp"
#include "validation/conformance.hpp"
#include "validation/tests/catch.hpp"
#include "validation/tests/iterations.hpp"
#include "validation/tests/mock_nvml.hpp"

using namespace stripmlem;
namespace fs = std::filesystem;

namespace {

std::set<std::string> threads_now() {
  std::set<std::string> ids;
  for (const auto& entry : fs::directory_iterator("/proc/self/task")) ids.insert(entry.path());
  return ids;
}

double simulated_clock = 0;

/// A back end that only moves that clock, by so many nanoseconds per event.
BackendInfo sleeper(const std::string& name, bool gpu, int setup, int iteration) {
  struct Sleeper final : Backend {
    double seconds = 0;
    Update iterate(const Image& /*rho*/) override {
      simulated_clock += seconds;
      return {};
    }
    Placement placement() const override { return {}; }
  };
  return {.name = name,
          .devices =
              [=] {
                return std::vector<Device>{{name, gpu}};
              },
          .create =
              [=](const Scanner&, EventSpan events, const Settings&) {
                if (setup < 0) throw Unavailable("no code");
                simulated_clock += 1e-9 * setup * static_cast<double>(events.size());
                auto backend = std::make_unique<Sleeper>();
                backend->seconds = 1e-9 * iteration * static_cast<double>(events.size());
                return backend;
              }};
}

}  // namespace

TEST_CASE("more iterations create no more threads") {
  const int threads = GENERATE(24, 40, 96);
  const conformance::Problem p = conformance::small_dense_problem();
  for (const char* name :
       {"reference", "omp", "simd-warp", "omp-simd", "simd", "simd-cells", "kokkos-tuned"}) {
    if (!runs_here(name)) continue;
    for (const conformance::Problem& problem : {p, conformance::paper_problem(300)}) {
      CAPTURE(name, threads, problem.name);
      const auto backend =
          make_backend(find_backend(name), problem.scanner, problem.events, {.threads = threads});
      backend->iterate(problem.rho);
      const std::set<std::string> before = threads_now();
      test::iterate(*backend, problem.rho, 3,
                    [&](const Update&) { CHECK(std::ranges::includes(before, threads_now())); });
    }
  }
}

TEST_CASE("a slow core does not hold a fast one back in the probe of the peak") {
  // The second thread's first step lasts as long as 100 of the first thread's.
  std::atomic<int> fast_steps = 0;
  int team = 0;
  bool gave_up = false;
  const Stopwatch watch;
  const auto is_over = [&] { return fast_steps >= 100; };
  const auto step = [&] {
    if (omp_get_thread_num() == 0) {
      team = omp_get_num_threads();
      ++fast_steps;
    } else {
      while (!is_over() && !(gave_up |= watch.seconds() > 20)) std::this_thread::yield();
    }
    return 8.0;
  };
  const PeakProbe burst = run_probe(2, step, is_over);
  CHECK_FALSE(gave_up);
  CHECK(burst.flops == 8 * (100 + team - 1));
}

TEST_CASE("the tuned tile holds most pixels on other vendors' GPUs") {
  // Lanes and a block's shared memory, as published: MI250X, RX 7900 and Arc A770, and an A100.
  const auto [lanes, kilobytes] = GENERATE(table<int, std::size_t>({{64, 64}, {32, 64}, {32, 48}}));
  const std::size_t bytes = (kilobytes << 10) - 64;
  const TileShape tile = choose_tile(lanes, usual_block(tile_lanes(lanes, bytes), false), bytes);
  const Events events = simulate({}, 0, 1'000'000);
  const HostMetrics metrics({}, events.size(), Arithmetic::kGpu);
  double all = 0;
  double twice = 0;
  for (const Hull& hull : make_groups({}, metrics, events, tile.lanes, {.threads = 2}).hulls) {
    std::vector<int> pixels(tile.warps);
    for (int row = 0; row < hull.rows; ++row) {
      pixels[row % tile.warps] +=
          2 * DeviceKernel<>::hull_span(metrics, hull, hull.row0 + row).pairs;
    }
    for (const int count : pixels) {
      all += count;
      twice += std::max(count - tile.slots, 0);
    }
  }
  CHECK(twice / all < 0.15);
}

TEST_CASE("the back end that would finish first is chosen") {
  const Events events = simulate({}, 0, 2'000'000);
  const BackendInfo cpu = sleeper("cpu", false, 10, 1000);
  const BackendInfo cells = sleeper("cells", true, 0, 0);
  const Ranks ranks;
  BackendInfo scanline = sleeper("scanline", true, -1, 0);
  const auto chosen = [&](const BackendInfo& gpu, int iterations) {
    return first_to_finish({{&gpu, &cells, 0, &scanline}, {&cpu, &cpu}},
                           {{}, events, {}, iterations, ranks, [] { return simulated_clock; }})
        .info->name;
  };
  CHECK(chosen(sleeper("slow", true, 10, 100'000), 25) == "cpu");
  CHECK(chosen(sleeper("broken", true, -1, 0), 25) == "cpu");
  const BackendInfo fast = sleeper("fast", true, 2000, 20);
  CHECK(chosen(fast, 1) == "cpu");
  CHECK(chosen(fast, 25) == "fast");
  CHECK(chosen(fast, 100'000) == "cells");
  scanline = sleeper("scanline", true, 100, 30);
  CHECK(chosen(fast, 25) == "scanline");
  CHECK(chosen(fast, 100'000) == "cells");
}

TEST_CASE("a GPU's state and energy are recorded where NVML tells") {
  auto* nvml = static_cast<MockNvml*>(dlsym(dlopen(STRIPMLEM_MOCK_NVML, RTLD_NOW), "mock_nvml"));
  const DeviceMonitor::Sources mock = {.nvml = STRIPMLEM_MOCK_NVML};
  Result r{.backend = "cuda-tuned",
           .api = "CUDA",
           .device = {.is_gpu = true, .versions = "CUDA", .bus_id = "0000:3B:00.0"},
           .placement = {.launch = {256, 864, 40, true}},
           .seconds = {1},
           .cpu_seconds = {1},
           .rounds = {{0, 1}}};
  DeviceMonitor watch(r.device, 1, mock);
  const auto read = [&](int times, const MockNvml& state) {
    *nvml = state;
    for (int i = 0; i < times; ++i) watch.end(1, 0, r.conditions);
    return r.conditions.trouble();
  };
  // The GPU takes 300 W, and its counter moves every 0.1 s.
  for (const double seconds : {0.001, 0.03, 0.07, 0.26, 1.3}) {
    double clock = 0.043;
    const std::optional<double> joules = watch.gpu_joules([&] {
      clock += seconds;
      nvml->millijoules = 30'000 * static_cast<unsigned long long>(clock / 0.1);
      return clock;
    });
    CHECK(joules.value() == Approx(300 * seconds).epsilon(0.05));
  }
  CHECK(read(11, {.reasons = 0x4}) == "");
  CHECK(r.conditions.power_limited);
  // One flagged reading does not count, nor do many at which the clock holds.
  CHECK(read(1, {.reasons = 0x40, .processes = 2, .mhz = 700}) == "");
  CHECK(read(6, {.reasons = 0x40}) == "");
  CHECK(read(8, {.reasons = 0x44, .processes = 2, .mhz = 1100}) ==
        "the GPU was throttled by its temperature, and another process was on the GPU");
  for (const char* part : {"\"core_mhz\": 1410", "\"power_limit_w\": 250", "\"throttled\": 1",
                           "\"grid_size\": 864", "cuda 0: CUDA, NVIDIA driver 550.54.15"}) {
    check_contains(json_report({}, Analysis({&r, 1})), part);
  }

  *nvml = {.reasons = 0x8, .mhz = 300};  // It is slowed down from the start.
  for (const char* library : {STRIPMLEM_MOCK_NVML, "no-such-library.so"}) {
    Conditions conditions;
    DeviceMonitor other(r.device, 1, {.nvml = library});
    double clock = 0;
    CHECK_FALSE(other.gpu_joules([&] {
      --nvml->millijoules;  // The driver was loaded again.
      return ++clock;
    }));
    other.end(1, 1, conditions);
    CHECK(conditions.throttled_by == (library[0] == 'n' ? "" : "a hardware slowdown"));
  }
}

TEST_CASE("RAPL's packages are summed across a wrap-around, and an unreadable one gives nothing") {
  const fs::path root = fs::temp_directory_path() / ("stripmlem-rapl-" + std::to_string(getpid()));
  const auto set = [&](const char* zone, const char* name, const char* energy) {
    fs::create_directories(root / zone);
    std::ofstream(root / zone / "name") << name;
    std::ofstream(root / zone / "max_energy_range_uj") << 10'000'000;
    std::ofstream(root / zone / "energy_uj") << energy;
  };
  set("intel-rapl:0", "package-0", "9000000");
  set("intel-rapl:1", "package-1", "0");
  set("intel-rapl:0:0", "core", "0");
  set("intel-rapl-mmio:0", "package-0", "0");
  Rapl rapl(root);
  set("intel-rapl:0", "package-0", "2000000");
  set("intel-rapl:1", "package-1", "500000");
  set("intel-rapl:0:0", "core", "700000");
  set("intel-rapl-mmio:0", "package-0", "700000");
  CHECK(rapl.joules() == 3.5);
  set("intel-rapl:1", "package-1", "");
  CHECK_FALSE(rapl.joules());
  CHECK_FALSE(Rapl(root).joules());
  fs::remove_all(root);
  CHECK_FALSE(Rapl(root).joules());
}

TEST_CASE("HIP is not started while it would see a GPU without code") {
  const fs::path nodes = fs::temp_directory_path() / ("stripmlem-kfd-" + std::to_string(getpid()));
  int number = 0;
  for (const int version : {0, 110'000, 90'010}) {
    fs::create_directories(nodes / std::to_string(number));
    std::ofstream(nodes / std::to_string(number++) / "properties")
        << "simd_count 8\ngfx_target_version " << version;
  }
  const auto obstacle = [&] {
    return hip::lacking_code(hip::visible_architectures(nodes), "gfx90a");
  };
  check_contains(obstacle(), "no code for gfx1100,");
  check_contains(obstacle(), "ARCHITECTURES='gfx90a;gfx1100'");
  check_contains(obstacle(), "HIP_VISIBLE_DEVICES=1");
  setenv("HIP_VISIBLE_DEVICES", "1", 1);
  CHECK(obstacle() == "");
  unsetenv("HIP_VISIBLE_DEVICES");
  fs::remove_all(nodes);
}
