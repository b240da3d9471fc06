// The steps of stripmlem-check (docs/benchmark.md). Each runs child processes, with a time limit.
#pragma once

#include <set>

#include "bench/check/process.hpp"
#include "common/platform/stopwatch.hpp"

namespace stripmlem::self_test {

struct Finding {
  enum Status { kPassed, kFailed, kSkipped } status;
  std::string why;
};

class Steps {
 public:
  /// The steps run `program`, write into `folder`, and end within `seconds` from now. With
  /// `is_single`, one step may use them all.
  Steps(std::string program, std::filesystem::path folder, double seconds, bool is_single,
        std::uint64_t events);

  /// This comes first.
  Finding machine();
  Finding conformance();
  Finding benchmark();
  Finding sanitizer();
  Finding profile();
  /// The rest of the benchmark, which fills the time that is left.
  Finding more_sizes();

 private:
  /// A back end on a device.
  struct Row {
    std::string backend;
    int device;
    std::string device_name;
    bool is_gpu;
  };
  /// A command that tests one row.
  struct Job {
    std::string backend;
    std::vector<std::string> command;
  };

  double seconds_left() const;
  std::vector<std::string> task(std::vector<std::string> arguments) const;
  std::vector<Row> cuda_schedules() const;
  Finding run_jobs(const std::string& step, const std::vector<Job>& jobs, double share);
  Outcome run_bench(const std::string& name, std::vector<std::string> flags);

  std::string program_;
  std::filesystem::path folder_;
  double seconds_;
  bool is_single_;
  std::uint64_t events_;
  Stopwatch watch_;
  std::vector<Row> rows_;         ///< Those of a default run of bench.
  std::set<std::string> broken_;  ///< The back ends that have failed a step.
};

}  // namespace stripmlem::self_test
