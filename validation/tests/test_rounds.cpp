// The rounds, on a simulated machine whose clock moves only when a back end says so.
#include <cmath>
#include <random>

#include "backends/list.hpp"
#include "bench/analyse/gate.hpp"
#include "bench/measure/rows.hpp"
#include "common/simulate.hpp"
#include "validation/tests/catch.hpp"

using namespace stripmlem;

namespace {

/// Its CPUs' speed drifts, and other work takes a third of them in bursts of 2 to 8 s.
class Machine final : public Instruments {
 public:
  explicit Machine(unsigned int seed, double burst_share = 0)
      : random_(seed), burst_share_(burst_share) {
    change_ = burst_share > 0 && burst_share < 1 ? uniform(0, 6) : INFINITY;
    in_burst_ = burst_share >= 1;
    phase_ = uniform(0, 6);
  }

  /// Does work that would take `seconds` on the machine at its usual speed.
  void work(double seconds, bool on_gpu) {
    seconds *= std::exp(noise * uniform(-1, 1));
    for (double step = 0; seconds > 1e-12; seconds -= step) {
      step = std::min(seconds, 0.05);
      const double running = on_gpu ? step : step * (1 + drift * std::sin(phase_ + clock_ / 9));
      const double waiting = in_burst_ && !on_gpu ? running / 2 : 0;
      times_.running += running;
      times_.waiting += waiting;
      clock_ += running + waiting;
      for (used_ += running; slice > 0 && used_ >= slice; used_ -= slice) clock_ += slice;
      if (clock_ < change_) continue;
      in_burst_ = !in_burst_;
      change_ += uniform(2, 8) * (in_burst_ ? 1 : 1 / burst_share_ - 1);
    }
  }

  Timing time(const std::function<void()>& work) override {
    const double start = clock_;
    work();
    const double seconds = clock_ - start;
    // As on Linux, reading the CPU time ends a slice that is nearly over.
    if (slice > 0 && used_ > slice / 2) clock_ += std::exchange(used_, 0);
    return {seconds, seconds};
  }
  double now() override { return clock_; }
  CpuTimes cpu_times() override { return times_; }
  std::uint64_t free_memory() override { return memory; }
  bool is_exclusive(const Device&) override { return exclusive; }
  PeakProbe cpu_peak(int, const Ranks&) override { return {1e11, in_burst_ ? 0.33 : 0}; }
  double gpu_peak(const BackendInfo&, const Settings&, const Ranks&) override { return 1e13; }

  bool exclusive = false;
  double drift = 0, noise = 0;
  double slice = 0;  ///< If it is set, another process has every second time slice.
  std::uint64_t memory = UINT64_MAX;
  std::vector<std::string> calls;  ///< The back ends' names, as they iterate.

 private:
  double uniform(double low, double high) {
    return low + (high - low) * static_cast<double>(random_()) / 0x1p32;
  }

  std::mt19937 random_;
  double burst_share_, change_, phase_, clock_ = 0, used_ = 0;
  bool in_burst_;
  CpuTimes times_;
};

struct Kernel {
  std::string name;
  double seconds;
  std::string gpu_api;
  bool takes_shares = false;
  bool loses_a_share = false;
  double memory_share = 0;
  bool ignores_threads = false;
  bool is_users = false;
  std::function<void()> at_set_up;
};

/// Gives the right image after its simulated time.
class Fake final : public Backend {
 public:
  static constexpr std::uint64_t kBytes = 18 * 50;

  Fake(const Kernel& kernel, Machine& machine, const Workload& workload, int threads)
      : kernel_(kernel), machine_(machine), workload_(workload), threads_(threads) {
    if (kernel.at_set_up) kernel.at_set_up();
    machine.memory -= kBytes;
  }
  ~Fake() override { machine_.memory += kBytes; }

  Update iterate(const Image& rho) override {
    machine_.calls.push_back(kernel_.name);
    machine_.work(kernel_.seconds, !kernel_.gpu_api.empty());
    return right(rho);
  }
  std::optional<Update> iterate_share(const Image& rho, Share share) override {
    if (!kernel_.takes_shares) return std::nullopt;
    machine_.work(kernel_.seconds / share.parts, false);
    return share.index == 1 && !kernel_.loses_a_share ? right(rho)
                                                      : Update{Image(rho.rows, rho.cols)};
  }
  Placement placement() const override {
    return {.threads = !kernel_.gpu_api.empty()  ? 0
                       : kernel_.ignores_threads ? 1
                                                 : threads_,
            .memory_share = kernel_.memory_share};
  }

 private:
  Update right(const Image& rho) const {
    return workload_.expected(rho == workload_.start(0) ? 0 : 1);
  }

  Kernel kernel_;
  Machine& machine_;
  const Workload& workload_;
  int threads_;
};

struct Bench {
  Bench() {
    Progress silent(false);
    workload.load(simulate({.scanner = workload.scanner()}, 0, 50), true, silent);
  }

  std::vector<Result> run(Machine& machine, const std::vector<Kernel>& kernels, int repetitions = 0,
                          const std::vector<int>& threads = {2},
                          std::span<const Result> earlier = {}) {
    std::vector<BackendInfo> infos;
    for (const Kernel& kernel : kernels) {
      infos.push_back({.name = kernel.name,
                       .devices = host_devices,
                       .create =
                           [&](const Scanner&, EventSpan, const Settings& settings) {
                             return std::make_unique<Fake>(kernel, machine, workload,
                                                           settings.threads);
                           },
                       .api = kernel.gpu_api,
                       .plugin = kernel.is_users ? "checksum" : ""});
    }
    std::vector<Candidate> candidates;
    for (const BackendInfo& info : infos) {
      for (const int count : threads)
        candidates.push_back({&info, {"G", !info.api.empty()}, {.threads = count}});
    }
    RoundListener nobody;
    std::vector<Result> rows = measure_rows(
        candidates, {workload, ranks, machine, {repetitions, baseline}}, earlier, nobody);
    std::erase_if(rows, [](const Result& row) { return row.duplicate; });
    return rows;
  }

  Baseline baseline;
  Ranks ranks;
  Workload workload{{.pixel = 40}, 1, ranks};
};

Estimate ratio(const std::vector<Result>& rows, int fast, int slow) {
  return Analysis(rows).ratio(rows.at(fast), rows.at(slow)).value();
}

/// Whether two rows were in one set.
bool meet(const Result& a, const Result& b) {
  return std::ranges::count_if(a.rounds, [&](const Round& r) {
           return std::ranges::count(b.rounds, r.number, &Round::number) > 0;
         }) > 1;
}

}  // namespace

TEST_CASE("the intervals hold the true ratios through drift and bursts, also a GPU's") {
  const std::vector<Kernel> kernels = {
      {"omp", 9, "", true}, {"simd", 0.4}, {"cells", 0.06}, {"other", 0.5}, {"gpu", 0.02, "A"}};
  Bench bench;
  constexpr int kRuns = 100;
  std::vector<int> held(kernels.size());
  for (int seed = 0; seed < kRuns; ++seed) {
    Machine machine(seed, 0.4);
    machine.drift = 0.04;
    machine.noise = 0.05;
    const std::vector<Result> rows = bench.run(machine, kernels);
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const Estimate found = ratio(rows, static_cast<int>(i), 1);
      const double truth = kernels[1].seconds / kernels[i].seconds;
      REQUIRE(found.has_interval());
      held[i] += (found.is_upper_bound || found.low <= truth) && truth <= found.high ? 1 : 0;
      if (!found.is_upper_bound) CHECK(found.value == Approx(truth).epsilon(0.25));
    }
  }
  for (const int count : held) CHECK(count >= 0.9 * kRuns);
}

TEST_CASE("a GPU's lead over a CPU that is never quiet is an upper bound") {
  Machine machine(1, 1);
  const std::vector<Result> rows =
      Bench().run(machine, {{"simd", 0.4}, {"cells", 0.2}, {"gpu", 0.04, "A"}});
  CHECK(ratio(rows, 2, 0).is_upper_bound);
  CHECK(ratio(rows, 2, 0).value == Approx(15));
  CHECK_FALSE(ratio(rows, 1, 0).is_upper_bound);
  CHECK(ratio(rows, 1, 0).value == Approx(2));
  check_contains(rows[0].busy, "off the CPU 33%");
}

TEST_CASE("a slow row's iteration is spread over the rounds, and its sum is validated") {
  Machine machine(1);
  const std::vector<Kernel> kernels = {
      {"simd", 0.4}, {"omp", 9, "", true}, {"wrong", 9, "", true, true}, {"whole", 9}};
  std::vector<Result> rows = Bench().run(machine, kernels);
  CHECK(rows[1].rounds.size() == 12);
  CHECK(rows[1].rounds[0].shares == 12);
  REQUIRE(rows[1].seconds.size() == 1);
  CHECK(rows[1].seconds[0] == Approx(9));
  check_contains(rows[2].cause, "every pixel is 0");
  CHECK(rows[3].seconds.size() == 4);

  rows = Bench().run(machine, kernels, 5);
  for (const Result& row : rows) CHECK(row.seconds.size() == 5);
  CHECK(rows[1].rounds[0].shares == 1);
}

TEST_CASE("the order changes from round to round, and a short row is warmed up in each") {
  Machine machine(1);
  Bench().run(machine, {{"simd", 0.4}, {"b", 0.4}, {"c", 0.4}}, 12);
  std::set<std::vector<std::string>> orders;
  for (auto round = machine.calls.begin() + 6; round != machine.calls.end(); round += 3) {
    CHECK(std::set(round, round + 3).size() == 3);
    orders.emplace(round, round + 3);
  }
  CHECK(orders.size() >= 4);

  machine.calls.clear();
  Bench().run(machine, {{"simd", 0.06}}, 7);
  CHECK(machine.calls.size() == 1 + 2 * 7);
}

TEST_CASE("rounds go on until the intervals are tight or the time is spent") {
  const auto rounds = [](double seconds, double noise) {
    Machine machine(1);
    machine.noise = noise;
    return Bench().run(machine, {{"simd", seconds}, {"b", seconds}})[0].rounds.size();
  };
  CHECK(rounds(0.002, 0.001) == 12);
  CHECK(rounds(0.002, 0.9) == 36);
  CHECK(rounds(0.5, 0.9) == 12);
}

TEST_CASE("rows that do not fit together run in sets, and are compared through the common row") {
  const std::vector<Kernel> kernels = {{"omp", 0.8}, {"simd", 0.4}, {"cells", 0.2}};
  Machine machine(1);
  machine.noise = 0.01;
  machine.memory = 2.5 * Fake::kBytes;
  std::vector<Result> rows = Bench().run(machine, kernels, 8);
  CHECK_FALSE(meet(rows[0], rows[2]));
  CHECK((meet(rows[0], rows[1]) && meet(rows[2], rows[1])));
  CHECK(rows[1].seconds.size() == 8);
  CHECK(ratio(rows, 2, 0).value == Approx(4).epsilon(0.02));
  CHECK(ratio(rows, 2, 0).has_interval());

  machine.memory = 1.1 * Fake::kBytes;  // Each fits only alone.
  rows = Bench().run(machine, kernels, 8);
  CHECK_FALSE(meet(rows[0], rows[1]));
  CHECK(ratio(rows, 2, 0).value == Approx(4).epsilon(0.02));
}

TEST_CASE("GPU APIs take turns unless the GPU is exclusive, and a large row has it to itself") {
  Machine machine(1);
  machine.exclusive = GENERATE(false, true);
  const std::vector<Result> rows =
      Bench().run(machine,
                  {{"simd", 0.4},
                   {"a1", 0.1, "A"},
                   {"b", 0.1, "B"},
                   {"a2", 0.1, "A"},
                   {.name = "a3", .seconds = 0.1, .gpu_api = "A", .memory_share = 0.9}},
                  2);
  CHECK(meet(rows[1], rows[3]));
  CHECK(meet(rows[1], rows[2]) == !machine.exclusive);
  CHECK_FALSE(meet(rows[1], rows[4]));
  for (const Result& row : rows) CHECK((row.seconds.size() == 2 && meet(row, rows[0])));
}

TEST_CASE("only a lack of memory gives a row a second try") {
  const auto second_row = [](const auto& error) {
    Machine machine(1);
    const auto once = [&, calls = 0]() mutable {
      if (calls++ == 0) throw error;
    };
    return Bench().run(
        machine,
        {{"a1", 0.1, "A"}, {.name = "a2", .seconds = 0.1, .gpu_api = "A", .at_set_up = once}},
        2)[1];
  };
  CHECK(second_row(OutOfDeviceMemory()).seconds.size() == 2);
  CHECK(second_row(WrongImage("a race")).failure == Failure::kWrongImage);
  CHECK(second_row(DeviceFault("an address")).failure == Failure::kDeviceFault);
  CHECK(second_row(std::runtime_error("a launch")).failure == Failure::kError);
}

TEST_CASE("a short row's sample meets the same load as a long row's") {
  Bench bench;
  for (const int repetitions : {0, 4}) {
    Machine machine(1);
    machine.slice = 0.004;
    const Estimate gain =
        ratio(bench.run(machine, {{"long", 0.0213}, {"short", 0.00071}}, repetitions), 1, 0);
    CHECK(gain.value == Approx(30).epsilon(0.15));
  }
}

TEST_CASE("a gate measures until it can tell, through bursts") {
  Bench bench;
  bench.baseline = {"old", 10};
  for (const double factor : {1.0, 1.33}) {
    Machine machine(3, 0.4);
    machine.noise = 0.25;
    const std::vector<Result> rows = bench.run(
        machine, {{"old", 0.5}, {.name = "new", .seconds = 0.5 * factor, .is_users = true}});
    CHECK(gate(Analysis(rows), bench.baseline) == (factor > 1 ? Gate::kRegression : Gate::kPassed));
    if (factor == 1) CHECK(rows[0].rounds.size() > 12);
  }
}

TEST_CASE("a back end that ignores the threads is measured once") {
  Machine machine(1);
  const int most = std::min(2, thread_limit());
  const auto rows = Bench().run(
      machine, {{"simd", 0.4}, {.name = "serial", .seconds = 1, .ignores_threads = true}}, 1,
      {2, 1});
  CHECK(std::ranges::count(rows, "simd", &Result::backend) == most);
  CHECK(std::ranges::count(rows, "serial", &Result::backend) == 1);
}

TEST_CASE("a resumed row keeps its samples, and gets only those that it lacks") {
  Machine machine(1);
  const std::vector<Kernel> kernels = {{"simd", 0.4}, {"b", 0.8}, {"c", 0.2}};
  std::vector<Result> earlier = Bench().run(machine, kernels, 2);
  earlier[0].finished = earlier[2].finished = false;
  earlier[2].seconds = {7, 7};
  machine.calls.clear();
  const std::vector<Result> rows = Bench().run(machine, kernels, 3, {2}, earlier);
  CHECK(std::ranges::count(machine.calls, "b") == 0);
  REQUIRE(rows[2].seconds.size() == 3);
  CHECK(rows[2].seconds[1] == 7);
  CHECK(rows[2].rounds.back().number == 2);
}

TEST_CASE("the shares of a real back end add up to its iteration") {
  const Events events = simulate({}, 0, 30'000);
  const Image rho = start_images({})[0];
  for (const char* name : {"reference", "omp", "omp-warp", "simd-warp", "omp-simd", "simd"}) {
    if (!runs_here(name)) continue;
    CAPTURE(name);
    const auto backend = make_backend(find_backend(name), {}, events, {.threads = 2});
    const Update whole = backend->iterate(rho);
    Update sum = backend->iterate_share(rho, {0, 6}).value();
    CHECK(sum.used < whole.used / 2);
    for (int index = 1; index < 6; ++index) sum += backend->iterate_share(rho, {index, 6}).value();
    CHECK(sum.used == whole.used);
    CHECK(compare(sum.image, whole.image).l2 < 1e-11);
  }
}
