// Linked into a program, this replaces its GPU APIs by mocks, which the environment describes:
//
//   STRIPMLEM_MOCK_APIS    those that have the mock GPU [CUDA,OpenCL]
//   STRIPMLEM_MOCK_FAULT   a back end whose kernel makes every later call of its API fail
//   STRIPMLEM_MOCK_RACE    a back end whose tuner finds a race
//   STRIPMLEM_MOCK_WRONG   a back end whose images are wrong
//   STRIPMLEM_MOCK_HANG    a back end whose kernel never ends
//   STRIPMLEM_MOCK_NO_CODE an API that finds the GPU, but has no code for it
//   STRIPMLEM_MOCK_CPU     an API that also has a CPU device
//
// A mock computes on the CPU, and its times are invented.
#include <cstdlib>
#include <map>
#include <set>
#include <thread>

#include "backends/gpu/schedules.hpp"
#include "backends/list.hpp"
#include "common/iteration.hpp"

namespace stripmlem {
namespace {

std::string variable(const char* name, const char* otherwise = "") {
  const char* value = std::getenv(name);
  return value != nullptr ? value : otherwise;
}

std::set<std::string> faulted_apis;

class MockGpu final : public Backend {
 public:
  MockGpu(const Scanner& scanner, EventSpan events, const Settings& settings, BackendInfo info)
      : info_(std::move(info)), events_(events.size()) {
    if (faulted_apis.contains(info_.api))
      throw Unavailable("Mock GPU does not open; see whether another process holds it");
    if (settings.tune && info_.name == variable("STRIPMLEM_MOCK_RACE"))
      throw WrongImage("a launch gave another image than the first");
    host_ = make_backend(find_backend(info_.same_work ? "simd" : "simd-cells"), scanner, events,
                         {.threads = settings.threads, .bitwise = settings.bitwise});
  }

  Update iterate(const Image& rho) override {
    if (info_.name == variable("STRIPMLEM_MOCK_FAULT")) faulted_apis.insert(info_.api);
    if (faulted_apis.contains(info_.api)) throw DeviceFault("an illegal memory access");
    if (info_.name == variable("STRIPMLEM_MOCK_HANG"))
      std::this_thread::sleep_for(std::chrono::hours(1));
    if (info_.name == variable("STRIPMLEM_MOCK_WRONG")) return {rho};
    if (!known_.contains(rho.values)) known_[rho.values] = host_->iterate(rho);
    const std::map<std::string, double> nanoseconds = {
        {"scanline", 1.1}, {"tuned", 0.9}, {"cells", 0.2}};
    const double pace = nanoseconds.contains(info_.schedule) ? nanoseconds.at(info_.schedule) : 4;
    const double api = 0.6 + 0.1 * static_cast<double>(info_.api.size());
    std::this_thread::sleep_for(
        std::chrono::duration<double, std::nano>(pace * api * static_cast<double>(events_)));
    return known_[rho.values];
  }

  Placement placement() const override { return {0, "mock", host_->placement().events_in_cells}; }

 private:
  BackendInfo info_;
  std::size_t events_;
  std::unique_ptr<Backend> host_;
  std::map<std::vector<double>, Update> known_;
};

bool install_mocks() {
  const std::string apis = variable("STRIPMLEM_MOCK_APIS", "CUDA,OpenCL");
  for (BackendInfo& info : const_cast<std::vector<BackendInfo>&>(all_backends())) {
    if (info.api == "OpenMP" || info.api == "Highway") continue;
    Schedule schedule = Schedule::kWarp;
    for (const Schedule other :
         {Schedule::kThread, Schedule::kScanline, Schedule::kTuned, Schedule::kCells})
      schedule = info.schedule == schedule_name(other) ? other : schedule;
    BackendInfo mock = describe_schedule(info.api, schedule);
    mock.name = info.name;
    mock.schedule = info.schedule;
    mock.devices = [api = info.api, has_gpu = apis.find(info.api) != std::string::npos] {
      std::vector<Device> devices;
      if (api == variable("STRIPMLEM_MOCK_NO_CODE")) {
        devices.push_back(
            {.name = "Old GPU", .is_gpu = true, .unavailable = "no code for sm_35; build it"});
      } else if (has_gpu) {
        devices.push_back({.name = "Mock GPU", .is_gpu = true});
      }
      if (api == variable("STRIPMLEM_MOCK_CPU")) devices.push_back({.name = "Mock CPU"});
      return any_usable(devices, "no mock; install a driver");
    };
    mock.run_fmas = [](const Settings&, int steps) {
      std::this_thread::sleep_for(std::chrono::microseconds(steps));
      return 1e7 * steps;
    };
    mock.create = creates<MockGpu>(mock);
    info = mock;
  }
  return true;
}

[[maybe_unused]] const bool kAreInstalled = install_mocks();

}  // namespace
}  // namespace stripmlem
