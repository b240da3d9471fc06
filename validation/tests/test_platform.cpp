// Limits of the environment, and the signs that a row is not what it seems.
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <numeric>

#include "backends/cpu/tuned_backend.hpp"
#include "bench/sensors/load.hpp"
#include "common/platform/contention.hpp"
#include "common/platform/control_group.hpp"
#include "common/platform/fair_share.hpp"
#include "common/platform/system.hpp"
#include "common/platform/workers.hpp"
#include "validation/tests/catch.hpp"

using namespace stripmlem;
namespace fs = std::filesystem;

namespace {

GroupLimits limits_of(const std::vector<std::pair<std::string, std::string>>& files) {
  const fs::path root =
      fs::temp_directory_path() / ("stripmlem-groups-" + std::to_string(getpid()));
  for (const auto& [name, content] : files) {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name) << content;
  }
  const GroupLimits limits = control_group_limits(root);
  fs::remove_all(root);
  return limits;
}

}  // namespace

TEST_CASE("the limits of control groups are found, in both versions") {
  const GroupLimits first = limits_of(
      {{"proc/self/cgroup",
        "5:cpuset:/\n4:memory:/slurm/job/step\n3:cpu,cpuacct:/slurm/job\n0::/\n"},
       {"sys/fs/cgroup/memory/slurm/job/step/memory.limit_in_bytes", "9223372036854771712\n"},
       {"sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes", "4000000000\n"},
       {"sys/fs/cgroup/cpu/slurm/job/cpu.cfs_quota_us", "-1\n"},
       {"sys/fs/cgroup/cpu/slurm/job/cpu.cfs_period_us", "100000\n"},
       {"sys/fs/cgroup/cpu/cpu.cfs_quota_us", "250000\n"},
       {"sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n"}});
  CHECK(first.memory == 4'000'000'000);
  CHECK(first.cpus == 2.5);

  const GroupLimits second = limits_of({{"proc/self/cgroup", "0::/a/b\n"},
                                        {"sys/fs/cgroup/a/b/memory.max", "max\n"},
                                        {"sys/fs/cgroup/a/b/cpu.max", "max 100000\n"},
                                        {"sys/fs/cgroup/a/memory.max", "1000\n"},
                                        {"sys/fs/cgroup/a/cpu.max", "50000 100000\n"}});
  CHECK(second.memory == 1000);
  CHECK(second.cpus == 0.5);
  CHECK(limits_of({{"proc/self/cgroup", "0::/\n"}}).memory == UINT64_MAX);
}

TEST_CASE("a control group's memory in use is taken off, but not its cache of files") {
  CHECK(limits_of({{"proc/self/cgroup", "0::/a\n"},
                   {"sys/fs/cgroup/a/memory.max", "1000\n"},
                   {"sys/fs/cgroup/a/memory.current", "900\n"},
                   {"sys/fs/cgroup/a/memory.stat",
                    "anon 600\nfile 300\ninactive_file 200\nactive_file 100\n"}})
            .memory == 400);
  CHECK(limits_of(
            {{"proc/self/cgroup", "4:memory:/\n"},
             {"sys/fs/cgroup/memory/memory.limit_in_bytes", "1000\n"},
             {"sys/fs/cgroup/memory/memory.usage_in_bytes", "900\n"},
             {"sys/fs/cgroup/memory/memory.stat", "inactive_file 1\ntotal_inactive_file 200\n"}})
            .memory == 300);
}

TEST_CASE("ranks share their CPUs and their quota") {
  std::vector<int> cpus(64);
  std::iota(cpus.begin(), cpus.end(), 0);
  const auto four_alike = [](std::span<std::uint64_t> words) {
    for (std::uint64_t& word : words) word *= 4;
  };
  CHECK(fair_share(cpus, {}, four_alike) == 16);
  CHECK(fair_share(cpus, {.cpus = 8, .cpu_group = 77}, four_alike) == 2);
  CHECK(fair_share(cpus, {.cpus = 8, .cpu_group = 77}, [](std::span<std::uint64_t>) {}) == 8);
}

TEST_CASE("each sign of load is named, and a quiet machine has none") {
  CHECK(signs_of_load({.running = 20, .waiting = 0.5, .elapsed = 22, .stolen = 0.3},
                      {0.08, 0.02}) == "");
  CHECK(signs_of_load({.running = 0.05, .waiting = 0.05, .elapsed = 0.1, .stolen = 0.02}, {}) ==
        "");
  check_contains(signs_of_load({.running = 6, .waiting = 2}, {}), "off the CPU 25%");
  check_contains(signs_of_load({}, {.off_cpu = 0.5}), "off the CPU 50%");
  check_contains(signs_of_load({.elapsed = 10, .stolen = 1}, {}), "stole 10%");
  check_contains(signs_of_load({}, {.spread = 0.3}), "varied by 30%");
}

TEST_CASE("the calibration tells a slow kernel from a fast one") {
  const LaneKernel real = loop_kernel(supported_isas().front(), false);
  const LaneKernel slow = {real.lanes, [&](const BatchTask& task) {
                             for (int i = 0; i < 100; ++i) real.project(task);
                           }};
  CHECK(time_ratio(slow, real) > 3);
  CHECK(time_ratio(real, slow) < 1);
}

TEST_CASE("an exception in a worker reaches the caller") {
  const auto work = [](int /*worker*/, int task) {
    if (task == 5) throw InputError("task 5");
  };
  CHECK_REFUSED(for_each_task(2, 100, work), "task 5");
}

TEST_CASE("a CPU has a name, also where Linux gives only its numbers") {
  const auto name_in = [](const std::string& text) {
    const fs::path path = fs::temp_directory_path() / ("stripmlem-cpu-" + std::to_string(getpid()));
    std::ofstream(path) << text;
    std::string name = os::cpu_brand_in(path.c_str());
    fs::remove(path);
    return name;
  };
  CHECK(name_in("model\t\t: 17\nmodel name\t: AMD EPYC 9654\n") == "AMD EPYC 9654");
  CHECK(name_in("CPU implementer\t: 0x41\nCPU part\t: 0xd4f\n") == "Arm Neoverse V2");
  CHECK(name_in("CPU implementer\t: 0x4e\nCPU part\t: 0x004\n") == "Arm CPU 0x4e:0x004");
  const std::string small = "CPU implementer\t: 0x41\nCPU part\t: 0xd05\n\n";
  CHECK(name_in(small + small + "CPU implementer\t: 0x41\nCPU part\t: 0xd0b\n") ==
        "Arm Cortex-A55 + Arm Cortex-A76");
}

TEST_CASE("iterations take one thread while that is faster, and all again afterwards") {
  // The simulated seconds of `iterations` that take `together` on all threads.
  const auto run = [](Contention& contention, int iterations, double together, double alone,
                      long preemptions) {
    double sum = 0;
    for (int i = 0; i < iterations; ++i) {
      const double seconds = contention.is_alone() ? alone : together;
      contention.record(seconds, preemptions);
      sum += seconds;
    }
    return sum;
  };
  Contention two(2);
  CHECK(run(two, 200, 0.012, 0.003, 1) < 1.15 * 200 * 0.003);
  CHECK(run(two, 4000, 0.001, 0.002, 0) < 1.15 * 4000 * 0.001);
  CHECK(run(two, 200, 0.012, 0.003, 1) < 1.15 * 200 * 0.003);

  // A trial would cost more than the whole run, or there is no sign of other work.
  Contention many(128), quiet(2), slow(2);
  CHECK(run(many, 25, 0.005, 0.5, 9) < 1.001 * 25 * 0.005);
  CHECK(run(quiet, 200, 0.001, 0.002, 0) < 1.001 * 200 * 0.001);
  CHECK(run(slow, 25, 0.3, 0.6, 9) < 1.001 * 25 * 0.3);

  const auto given = [] { return for_each_task(2, 2, [](int /*worker*/, int /*task*/) {}); };
  const int usual = given();
  {
    const OneThread limit(true);
    CHECK(given() == 1);
  }
  CHECK(given() == usual);
}
