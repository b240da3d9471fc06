// The search for a launch shape, on a GPU that is only a mock.
#include <set>
#include <thread>

#include "backends/gpu/schedules.hpp"
#include "backends/gpu/shapes.hpp"
#include "backends/gpu/tuning.hpp"
#include "common/simulate.hpp"
#include "validation/tests/catch.hpp"

using namespace stripmlem;

namespace {

/// Its kernel adds one event to the first pixel, and two with blocks of `racing` threads.
struct MockDevice final : ComputeDevice {
  std::set<int>& compiled;
  std::chrono::milliseconds compilation;
  int racing;
  int waits = 0, refused = -1, units = 40;
  double flops = INFINITY;
  int rejected = -1, faulting = -1;  ///< The blocks whose launch fails.
  bool has_faulted = false;
  std::chrono::milliseconds launch_time{};
  std::vector<Schedule> launches;

  MockDevice(std::set<int>& blocks, int milliseconds, int wrong)
      : compiled(blocks), compilation(milliseconds), racing(wrong) {}
  DeviceLimits limits() const override { return {1 << 30, 1 << 30, units, 1 << 16, flops}; }
  Placement placement(Schedule, const LaunchShape&) const override { return {}; }
  Memory allocate(std::size_t bytes) override { return {std::calloc(bytes, 1), std::free}; }
  Memory allocate_pinned(std::size_t bytes) override { return allocate(bytes); }
  void upload(void*, std::span<const std::byte>) override { ++waits; }
  void queue_upload(void*, std::span<const std::byte>) override {}
  void download(std::span<std::byte> to, const void* from) override {
    if (has_faulted) throw std::runtime_error("clEnqueueReadBuffer failed");
    ++waits;
    std::copy_n(static_cast<const std::byte*>(from), to.size(), to.begin());
  }
  void clear(void* memory, std::size_t bytes) override {
    std::fill_n(static_cast<char*>(memory), bytes, 0);
  }
  LaunchShape shape(const ScannerMetrics&, Schedule, int block, int slots) override {
    if (block == refused) refuse_block(block, "the mock takes", 0);
    const TileShape tile = {block == 64 ? 16 : 32, 1, block == 384 ? 0 : slots != 0 ? slots : 40};
    return {block != 0 ? block : 128, 4, tile, cell_shared_words(limits().shared_bytes)};
  }
  void launch(Schedule schedule, const LaunchShape& shape, const Arguments& a) override {
    has_faulted |= shape.block == faulting;
    if (has_faulted || shape.block == rejected)
      throw std::runtime_error("clEnqueueNDRangeKernel failed");
    launches.push_back(schedule);
    if (compiled.insert(shape.block).second) std::this_thread::sleep_for(compilation);
    if (a.items > 0) std::this_thread::sleep_for(launch_time);
    if (a.items > 0) a.totals[kCounters] += shape.block == racing ? 2 : 1;
  }
  void fold(const Arguments&) override {}
};

std::set<int> tried_blocks(int compile_milliseconds, int racing) {
  std::set<int> blocks;
  const Events events = simulate({}, 0, 10);
  make_device_backend(std::make_unique<MockDevice>(blocks, compile_milliseconds, racing),
                      Schedule::kThread, {.pixel = 50}, events, {.threads = 1, .tune = true});
  return blocks;
}

}  // namespace

TEST_CASE("compiling a shape does not use up the time for tuning", "[long]") {
  CHECK(tried_blocks(1000, 0).size() == 5);
}

TEST_CASE("the tuner keeps the fastest shape, if it is clearly faster and the device takes it") {
  std::set<int> blocks;
  MockDevice device(blocks, 0, 0);
  int launches = 0;
  using Cost = std::function<double(const LaunchShape&)>;
  const auto chosen = [&](Schedule schedule, const Cost& milliseconds) {
    launches = 0;
    const LaunchShape best = fastest_shape(
        device, {}, schedule, device.shape({}, schedule, 0, 0), [&](const LaunchShape& shape) {
          ++launches;
          return TimedLaunch{1e-3 * milliseconds(shape), Image(1, 1, 1)};
        });
    return std::array{best.block, best.grid, best.tile.slots};
  };
  const Cost bowl = [](const LaunchShape& s) {
    return 1 + std::abs(s.block - 256) / 256.0 + std::abs(s.grid - 8) / 8.0 +
           std::abs(s.tile.slots - 30) / 30.0;
  };
  CHECK(chosen(Schedule::kTuned, bowl) == std::array{256, 8, 30});
  CHECK(chosen(Schedule::kWarp, bowl) == std::array{256, 8, 40});
  const auto only = [](int block, double time) {
    return [=](const LaunchShape& s) { return s.block == block ? time : 1; };
  };
  CHECK(chosen(Schedule::kWarp, only(512, 0.99))[0] == 128);
  CHECK(chosen(Schedule::kWarp, only(512, 0.97))[0] == 512);
  CHECK(chosen(Schedule::kWarp, only(64, 0.5))[0] == 64);
  CHECK(chosen(Schedule::kTuned, only(64, 0.5))[0] == 128);   // It has other lanes.
  CHECK(chosen(Schedule::kTuned, only(384, 0.5))[0] == 128);  // It has no tile.
  // One of a shape's trials is held up.
  CHECK(chosen(Schedule::kWarp, [trials = 0](const LaunchShape& s) mutable {
          return s.block != 512 ? 1 : ++trials == 3 ? 9 : 0.5;
        })[0] == 512);
  // The first launches are slow, as a GPU's clocks rise.
  CHECK(chosen(Schedule::kWarp, [&](const LaunchShape&) { return launches < 10 ? 10 : 1; })[0] ==
        128);
  chosen(Schedule::kWarp, [](const LaunchShape&) { return 500; });
  CHECK(launches == 4);
  CHECK_THROWS_AS(
      chosen(Schedule::kWarp,
             [](const LaunchShape& s) { return s.block == 64 ? throw DeviceFault("") : 1; }),
      DeviceFault);
  device.refused = 256;
  CHECK(chosen(Schedule::kWarp, only(512, 0.5))[0] == 512);
}

TEST_CASE("the tuner allows a shape's image the tolerance, and no more") {
  std::set<int> blocks;
  MockDevice device(blocks, 0, 0);
  const auto tune = [&](double error) {
    fastest_shape(device, {}, Schedule::kWarp, device.shape({}, Schedule::kWarp, 0, 0),
                  [&](const LaunchShape& shape) {
                    return TimedLaunch{1e-3, Image(1, 1, shape.block == 512 ? 1 + error : 1)};
                  });
  };
  CHECK_NOTHROW(tune(0.9e-5));
  CHECK_THROWS_AS(tune(1.1e-5), WrongImage);
}

TEST_CASE("a GPU that counts small units gets launches that suit its measured rate") {
  const Events events = simulate({}, 0, 1'000'000);
  const auto launches = [&](int units, double flops) {
    std::set<int> blocks;
    auto owner = std::make_unique<MockDevice>(blocks, 0, 0);
    MockDevice& device = *owner;
    device.units = units;
    device.flops = flops;
    const auto backend =
        make_device_backend(std::move(owner), Schedule::kThread, {}, events, {.threads = 1});
    device.launches.clear();
    backend->iterate(Scanner{}.image(1));
    return device.launches.size();
  };
  CHECK(launches(24, INFINITY) == 2);
  CHECK(launches(24, 4e11) == launches(2, INFINITY));
  // It does 1e6 flops in a millisecond, and may be held up.
  CHECK(measure_flops([](int steps) {
          std::this_thread::sleep_for(std::chrono::milliseconds(steps));
          return 1e6 * steps;
        }) <= 1e9);
}

TEST_CASE("in any API, a failed launch is a device fault only if the device stops working") {
  const auto tune = [](int MockDevice::*failure) {
    std::set<int> blocks;
    auto device = std::make_unique<MockDevice>(blocks, 0, 0);
    *device.*failure = 256;
    make_device_backend(std::move(device), Schedule::kThread, {.pixel = 50}, simulate({}, 0, 10),
                        {.threads = 1, .tune = true});
    return blocks.size();
  };
  CHECK(tune(&MockDevice::rejected) == 4);
  CHECK_THROWS_AS(tune(&MockDevice::faulting), DeviceFault);
}

TEST_CASE("a long iteration is tuned on a share of its launches") {
  std::set<int> blocks;
  auto device = std::make_unique<MockDevice>(blocks, 0, 0);
  device->launch_time = std::chrono::milliseconds(7);
  const MockDevice& mock = *device;
  const Events events = simulate({}, 0, 100);
  const auto backend =
      make_device_backend(std::move(device), Schedule::kThread, {.pixel = 50}, events,
                          {.threads = 1, .device_memory = 16, .tune = true});
  CHECK(blocks.size() == 5);
  CHECK(backend->placement().launch.tuned);
  const std::size_t before = mock.launches.size();
  backend->iterate(Scanner{.pixel = 50}.image(1));
  CHECK(mock.launches.size() - before == 100);
}

TEST_CASE("a shape that gives a wrong image fails the set-up, and is named") {
  CHECK_THROWS_WITH(tried_blocks(0, 512),
                    "a launch of 4 blocks of 512 threads with 40 slots gave another image than the "
                    "first; please report that");
}

TEST_CASE("an iteration of the paper's problem waits once, and launches the cells kernel once") {
  const Events events = simulate({}, 0, 10'000'000);
  for (const Schedule schedule : {Schedule::kTuned, Schedule::kCells}) {
    std::set<int> blocks;
    auto owner = std::make_unique<MockDevice>(blocks, 0, 0);
    MockDevice& device = *owner;
    const auto backend =
        make_device_backend(std::move(owner), schedule, {}, events, {.threads = 2});
    device.waits = 0;
    device.launches.clear();
    backend->iterate(Scanner{}.image(1));
    CHECK(device.waits == 1);
    CHECK(std::ranges::count(device.launches, Schedule::kCells) ==
          (schedule == Schedule::kCells ? 1 : 0));
  }
}
