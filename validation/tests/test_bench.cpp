// Measuring and reporting, with back ends that misbehave on purpose.
#include <sstream>
#include "backends/list.hpp"
#include "bench/measuring/rounds.hpp"
#include "bench/printing/answer.hpp"
#include "bench/printing/columns.hpp"
#include "bench/printing/json.hpp"
#include "bench/printing/paper.hpp"
#include "bench/printing/report.hpp"
#include "bench/sensors/peak.hpp"
#include "cli/flags.hpp"
#include "cli/terminal.hpp"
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
  return measure({&candidate, 1}, {workload, ranks, instruments, 3}, {}, nobody).at(0);
}

/// A row of a single round.
Result timed(const std::string& backend, bool gpu, double seconds, double peak_flops = 0) {
  const BackendInfo& info = find_backend(backend);
  const bool has_cells = info.schedule == "cells";
  return {.backend = backend,
          .api = info.api,
          .schedule = info.schedule,
          .device = {"", gpu},
          .placement = {.events_in_cells = has_cells ? 1U : 0},
          .events = 10'000'000,
          .pixels = 2'000'000'000,
          .seconds = {seconds},
          .rounds = {{.seconds = seconds, .peak_flops = peak_flops}},
          .same_work = !has_cells};
}

std::string findings(std::span<const Result> results) { return listed(answer(results, true), " "); }

}  // namespace

TEST_CASE("every timed iteration is validated, and a failed run has no time") {
  const std::vector results = {
      measured([](int, Update&) {}),
      measured([](int call, Update& update) { update.image(30, 30) += call == 2 ? 0.1 : 0; }),
      measured([](int, Update&) { throw std::runtime_error("the launch failed"); })};
  CHECK(results[0].passed());
  CHECK(results[0].seconds.size() == 3);
  check_contains(results[1].failure, "L2 error");
  CHECK(results[2].failure == "the launch failed");

  const auto failed = std::span(results).subspan(1);
  check_contains(size_report({}, failed, 0, kMarkdown), "| none | - | - | - | - | - | - | - |");
  check_contains(csv_report({}, failed), "\"'=cpu|1\",cpu,none,FAIL");
  check_contains(paper_table(failed).text(), "FAIL");
  const std::string json = json_report({}, failed);
  check_contains(json, "\"error_occurred\": true");
  CHECK(json.find("median\"") == std::string::npos);
}

TEST_CASE("a digest that differs fails") {
  const auto honest = [](int, Update&) {};
  std::vector results = {measured([](int, Update& u) { u.image(30, 30) += 1e-9; }, true),
                         measured(honest, true), measured(honest, true)};
  CHECK(results[0].passed());
  compare_digests(results);
  check_contains(results[0].failure, "differs");
  CHECK(results[1].passed());
  check_contains(
      measured([](int call, Update& u) { u.image(30, 30) += 1e-9 * call; }, true).failure,
      "digest changed");
}

TEST_CASE("with a GPU the paper's table has the paper's columns") {
  const std::vector results = {timed("omp", false, 10), timed("simd", false, 0.5),
                               timed("cuda-thread", true, 0.4), timed("cuda-warp", true, 0.25),
                               timed("cuda-tuned", true, 0.05)};
  check_contains(paper_table(results).csv(),
                 "1e7,10000,400,250,40,-,-,500,2.0,50,10,-,-,-,11827.69,689.25,465.95");
  CHECK(speed_up(results[1], "omp", results)->value == 20);
}

TEST_CASE("the paper's table shows one GPU of several, and says which") {
  std::vector results = {timed("omp", false, 10), timed("cuda-warp", true, 0.25)};
  results[1].device.name = "Small";
  CHECK(paper_gpu_note(results) == "");
  for (const char* name : {"cuda-warp", "cuda-tuned"}) {
    results.push_back(timed(name, true, 0.01));
    results.back().device_number = 1;
  }
  // GPU 0 has no row of cuda-tuned, and GPU 1's must not stand in for it.
  check_contains(paper_table(results).csv(), "1e7,10000,-,250,40,-,-,-,-,-,-,-,-,-,11827.69");
  check_contains(paper_gpu_note(results), "those of GPU 0, Small.");
}

TEST_CASE("a GPU's lead is split into its peak and its use of that peak") {
  const std::vector results = {timed("simd", false, 0.5, 2e11),
                               timed("cuda-tuned", true, 0.05, 8e12)};
  CHECK(results[1].cost()->value == Approx(200));
  check_contains(size_report({}, results, 0, kMarkdown),
                 "| cuda-tuned | GPU 0 | 8000 | 10 | 40 | 0.25 |");
}

TEST_CASE("a GPU's cells are compared with the CPU's cells alone") {
  std::vector results = {timed("simd", false, 0.5, 2e11), timed("simd-cells", false, 0.1, 2e11),
                         timed("cuda-cells", true, 0.005, 8e12)};
  results[2].device_seconds = {0.004};
  const std::string text = size_report({}, results, 0, kMarkdown);
  check_contains(text, "| lead over simd-cells |");
  check_contains(text, "| cuda-cells | GPU 0 | 8000 | 20 | 40 | 0.50 |");
  check_contains(text, "| 5.0 | 4.0 |");
  CHECK(text.find("| lead over simd |") == text.npos);
}

TEST_CASE("the answer rests on sound rows only, and a busy machine does not remove it") {
  std::vector results = {timed("omp", false, 10),         timed("simd", false, 0.5),
                         timed("simd-cells", false, 0.1), timed("cuda-warp", true, 0.25),
                         timed("cuda-tuned", true, 0.05), timed("cuda-cells", true, 0.0125),
                         timed("omp-warp", false, 3)};
  results[5].setup_seconds = 9;
  for (const char* part :
       {"simd is 20 times as fast as omp", "simd-cells is 5.0 times as fast as simd",
        "cuda-warp is 40 times as fast as omp; the paper found 25.",
        "cuda-warp is 12 times as fast as omp-warp: this is what is left of the 25.",
        "cuda-tuned is 10 times as fast as simd", "cuda-cells is 8.0 times as fast as simd-cells",
        "950 times as fast as the paper's CPU and 37 times",
        "25 iterations, is cuda-tuned, in 1.3 s"}) {
    check_contains(findings(results), part);
  }
  CHECK(answer_table(results)->csv() ==
        "schedule,one lane,vectors,GPU,GPU over vectors\n"
        "the paper's,1.0,3.3,40,12\ntuned,-,20,200,10\ncells,-,100,800,8.0\n");

  for (Result& row : results) {
    row.busy = "invented load";
    row.rounds[0].disturbed = true;
  }
  check_contains(findings(results), "simd is 20 times as fast as omp");
  check_contains(findings(results),
                 "cuda-tuned is at most 10 times as fast as simd, an upper bound");
  check_contains(answer_table(results)->csv(), "tuned,-,20!,200,<10");

  results[1].failure = "wrong";
  results[3].conditions.shared = results[4].conditions.shared = true;
  results[5].conditions.throttled_by = "its temperature";
  CHECK(findings(results).find("cuda") == std::string::npos);
  CHECK(findings(results).find("simd ") == std::string::npos);
  check_contains(findings(results), "says how far a GPU leads");
  check_contains(size_report({}, results, 0, {}),
                 "During cuda-cells, the GPU was throttled by its temperature.");
}

TEST_CASE(
    "a comparison that the last size lacks names its own, and a GPU at its power limit counts") {
  std::vector results = {timed("omp", false, 12),        timed("omp-simd", false, 1),
                         timed("omp-simd", false, 6),    timed("simd", false, 2),
                         timed("cuda-tuned", true, 0.1), timed("cuda-thread", true, 1)};
  results[2].asked_isa = kOneLane;
  for (Result& later : std::span(results).subspan(3)) later.events *= 2;
  results[4].conditions.power_limited = true;
  const std::vector<std::string> sentences = answer(results, false);
  REQUIRE(sentences.size() == 5);
  check_contains(sentences[0], "omp-simd in one lane is 2.0 times as fast as omp at 1e7 events");
  check_contains(sentences[1], "6.0 times as fast as omp-simd in one lane");
  check_contains(sentences[2], "cuda-tuned is 20 times as fast as simd.");
  check_contains(size_report({}, std::span(results).subspan(3), 0, {}),
                 "cuda-tuned, the GPU was at its power limit");
}

TEST_CASE("two rows whose interval includes 1 are level") {
  std::vector results = {timed("simd", false, 1), timed("simd-cells", false, 0.99)};
  for (int round = 1; round < 12; ++round) {
    results[0].rounds.push_back({round, 1});
    results[1].rounds.push_back({round, round % 2 == 0 ? 0.96 : 1.03});
  }
  check_contains(findings(results), "simd-cells and simd are level (95%: 0.97 to 1.05)");
  check_contains(findings(results), "per second, level with simd.");
}

TEST_CASE("a narrow table keeps the columns that matter") {
  std::vector results = {timed("simd", false, 0.5), timed("simd", false, 1)};
  results[1].asked_isa = results[1].placement.isa = "sse4";
  std::istringstream lines(size_report({}, results, 0, {.width = 32}).substr(1));
  std::string line;
  std::getline(std::getline(lines, line), line);
  CHECK(line == "back end  ISA   ms/iter  result");
  CHECK(wrap("one two three four\nabcdefghijklm\n", 10) ==
        "one two\n  three\n  four\nabcdefghij\n  klm\n");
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

TEST_CASE("two CPU devices get rows that differ, and an accelerator runs only when named") {
  std::vector results = {timed("opencl-tuned", false, 1), timed("opencl-tuned", false, 2)};
  results[1].device_number = 1;
  const std::string table = size_report({}, results, 0, kMarkdown);
  check_contains(table, "| opencl-tuned | CPU 0 |");
  check_contains(table, "| opencl-tuned | CPU 1 |");

  const std::vector<Device> devices = {{"FPGA Emulation", false, true}, {"Xeon"}};
  CHECK(matching_devices(devices, "") == std::vector{1});
  CHECK(matching_devices(devices, "cpu") == std::vector{1});
  CHECK(matching_devices(devices, "gpu").empty());
  CHECK(matching_devices(devices, "fpga") == std::vector{0});
}

TEST_CASE("the figures of a row follow their definitions") {
  const Result result{.pixels = 1000,
                      .setup_seconds = 2,
                      .seconds = {5, 1, 4, 2, 3},
                      .rounds = {{0, 3, 1, 1e4}, {1, 6, 1, 5e3}, {2, 1, 1, 1e4}}};
  CHECK(result.median() == 3);
  CHECK(result.spread() == Approx(1.0 / 3));
  CHECK(result.cost()->value == Approx(30));
  CHECK(result.image_seconds() == 77);
  CHECK(escape_markdown("<b>|*x*\n") == "\\<b\\>\\|\\*x\\* ");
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
  CHECK(usual.skipped.contains("only the first H100 is measured; --device gpu takes them all"));
  CHECK(usual.skipped.at("it lists no GPU, though CUDA does; install its driver") ==
        std::vector<std::string>{"opencl-tuned"});

  const std::vector without_gpus = {backends.back()};
  for (const auto& [reason, names] : select(options, ranks, without_gpus).skipped)
    CHECK(reason.find("GPU") == std::string::npos);
  options.device = "gpu";
  CHECK(devices_of(select(options, ranks, backends)) == std::vector{0, 1, 2, 3});
}
