// Measuring, with back ends that misbehave on purpose, and choosing the rows.
#include "backends/list.hpp"
#include "bench/measure/rows.hpp"
#include "bench/print/details.hpp"
#include "bench/print/json.hpp"
#include "bench/sensors/peak.hpp"
#include "cli/flags.hpp"
#include "common/errors/message.hpp"
#include "common/iteration.hpp"
#include "validation/tests/catch.hpp"

using namespace stripmlem;

namespace {

using Sabotage = std::function<void(int call, Update&)>;

class Saboteur final : public Backend {
 public:
  Saboteur(const Scanner& scanner, EventSpan events, const Settings& settings, Sabotage sabotage)
      : honest_(make_backend(find_backend("simd"), scanner, events, settings)),
        sabotage_(std::move(sabotage)) {}

  Update iterate(const Image& rho) override {
    Update update = honest_->iterate(rho);
    sabotage_(calls_++, update);
    return update;
  }
  Placement placement() const override { return {1, "none"}; }

 private:
  std::unique_ptr<Backend> honest_;
  Sabotage sabotage_;
  int calls_ = 0;
};

Result measured(const Sabotage& sabotage, bool bitwise = false) {
  const Ranks ranks;
  Progress silent(false);
  Workload workload({}, 2, ranks);
  workload.load(simulate({}, 0, 300), true, silent);
  workload.load(simulate({}, 0, 1000), true, silent);
  BackendInfo info = find_backend("simd");
  info.create = creates<Saboteur>(sabotage);
  Instruments instruments;
  RoundListener nobody;
  const Candidate candidate{&info, {"=cpu|1"}, {.bitwise = bitwise}};
  return measure_rows({&candidate, 1}, {workload, ranks, instruments, {3}}, {}, nobody).at(0);
}

}  // namespace

TEST_CASE("every timed iteration is validated, and a failed run has no time") {
  const std::vector results = {
      measured([](int, Update&) {}),
      measured([](int call, Update& update) { update.image(30, 30) += call == 2 ? 0.1 : 0; }),
      measured([](int, Update&) { throw std::runtime_error("the launch failed"); })};
  CHECK(results[0].passed());
  CHECK(results[0].seconds.size() == 3);
  check_contains(results[1].cause, "L2 error");
  CHECK(results[1].failure == Failure::kWrongImage);
  CHECK(results[2].cause == "the launch failed");

  const Analysis failed{Rows(results).subspan(1)};
  check_contains(detailed_tables(failed, 0, kMarkdown), "| none | - | - | - | - | - | - | - |");
  check_contains(csv_table({}, failed).csv(), "\"'=cpu|1\",cpu,1,none,,");
  const std::string json = json_report({}, failed);
  check_contains(json, "\"error_occurred\": true");
  CHECK(json.find("median\"") == std::string::npos);
}

TEST_CASE("a back end of ours that keeps its first result fails") {
  Update first;
  const Result row = measured([&](int call, Update& update) {
    if (call == 0) first = update;
    update = first;
  });
  check_contains(row.cause, "its first image was right");
}

TEST_CASE("a digest that differs fails") {
  const auto honest = [](int, Update&) {};
  std::vector results = {measured([](int, Update& u) { u.image(30, 30) += 1e-9; }, true),
                         measured(honest, true), measured(honest, true)};
  CHECK(results[0].passed());
  compare_digests(results);
  check_contains(results[0].cause, "differs");
  CHECK(results[1].passed());
  check_contains(measured([](int call, Update& u) { u.image(30, 30) += 1e-9 * call; }, true).cause,
                 "digest changed");
}

TEST_CASE("a bitwise run compares its rows' digests") {
  const Ranks ranks;
  Progress silent(false);
  Workload workload({}, 1, ranks);
  workload.load(simulate({}, 0, 300), true, silent);
  BackendInfo odd = find_backend("simd");
  odd.name = "odd";
  odd.create = creates<Saboteur>(Sabotage([](int, Update& u) { u.image(30, 30) += 1e-9; }));
  std::vector<Candidate> candidates;
  for (const BackendInfo* info :
       {&find_backend("omp"), &static_cast<const BackendInfo&>(odd), &find_backend("simd")})
    candidates.push_back({info, {}, {.bitwise = true}});
  Instruments instruments;
  RoundListener nobody;
  const auto rows = measure_rows(candidates, {workload, ranks, instruments, {1}}, {}, nobody);
  CHECK((rows.at(0).passed() && rows.at(2).passed()));
  check_contains(rows[1].cause, "differs");
}

TEST_CASE("a device that cannot run is never chosen") {
  const std::vector<Device> devices = {{"Clover", true, false, "too old"}, {"A100", true}};
  CHECK(matching_devices(devices, "") == std::vector{1});
  const BackendInfo info{.name = "mock", .devices = [&] { return any_usable(devices, ""); }};
  CHECK_REFUSED(required_devices(info, "0"), "0 (cannot run: too old)");
  CHECK_REFUSED(make_backend(info, {}, {}), "too old");
  CHECK_REFUSED(any_usable({devices[0]}, "none"), "too old");
}

TEST_CASE("a device's peak is the best rate of its own probe") {
  const Ranks ranks;
  BackendInfo info;
  CHECK(probe_peak(info, {}, ranks) == 0);
  for (const char* name : {"opencl-tuned", "kokkos-tuned", "cuda-tuned"}) {
    if (!runs_here(name)) continue;
    CHECK(probe_peak(find_backend(name), {}, ranks) > 0);
  }
}

TEST_CASE("an accelerator runs only when named") {
  const std::vector<Device> devices = {{"FPGA Emulation", false, true}, {"Xeon"}};
  CHECK(matching_devices(devices, "") == std::vector{1});
  CHECK(matching_devices(devices, "cpu") == std::vector{1});
  CHECK(matching_devices(devices, "gpu").empty());
  CHECK(matching_devices(devices, "fpga") == std::vector{0});
}

TEST_CASE("counts and devices are parsed strictly") {
  CHECK(parse_events("2.5e9") == 2'500'000'000);
  CHECK(parse_count("--seed", "18446744073709551615", 0, UINT64_MAX) == UINT64_MAX);
  for (const char* text : {"0", "-5", "1.5", "abc", "", "1e7x", "nan", "1e30"}) {
    CHECK_REFUSED(parse_events(text), "whole number");
  }
  const std::vector<Device> devices = {{"Xeon", false}, {"A100", true}, {"A100", true}};
  CHECK(matching_devices(devices, "gpu") == std::vector{1, 2});
  CHECK(matching_devices(devices, "xeon") == std::vector{0});
  CHECK(matching_devices(devices, "1") == std::vector{1});
  CHECK(matching_devices(devices, "7").empty());
  CHECK(device_for_rank(devices, {0, 1, 2}, {}) == 1);
}

TEST_CASE("one GPU of each kind is measured, and an API that lacks the GPU is named") {
  const auto backend = [](const char* name, const char* api, const std::vector<Device>& devices) {
    return BackendInfo{.name = name,
                       .devices = [=] { return devices; },
                       .api = api,
                       .no_gpu_advice = "install its driver"};
  };
  const Device h100{.name = "H100", .is_gpu = true}, t4{.name = "T4", .is_gpu = true};
  const std::vector backends = {backend("cuda-tuned", "CUDA", {h100, h100, t4, h100}),
                                backend("opencl-tuned", "OpenCL", {{.name = "a CPU"}})};
  const auto devices_of = [](const Selection& selection) {
    std::vector<int> numbers;
    for (const Candidate& c : selection.candidates) numbers.push_back(c.settings.device);
    return numbers;
  };
  BenchOptions options;
  options.threads = {1};
  const Ranks ranks;
  const Selection usual = select(options, ranks, backends);
  CHECK(devices_of(usual) == std::vector{0, 2, 0});
  CHECK(usual.skipped.contains({"only the first H100 is measured; --device gpu takes them all"}));
  CHECK(usual.skipped.at({"it lists no GPU, though CUDA does; install its driver", true}) ==
        std::vector<std::string>{"opencl-tuned"});

  const std::vector without_gpus = {backends.back()};
  for (const auto& [reason, names] : select(options, ranks, without_gpus).skipped)
    CHECK(reason.text.find("GPU") == std::string::npos);
  options.device = "gpu";
  CHECK(devices_of(select(options, ranks, backends)) == std::vector{0, 1, 2, 3});
}
