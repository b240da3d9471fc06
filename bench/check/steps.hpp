// The steps of stripmlem-check (docs/benchmark.md). Each runs child processes, with a time limit.
#pragma once

#include <optional>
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
  struct Budget {
    double seconds;      ///< For all steps, from now.
    double job_seconds;  ///< A job that needs more is taken to hang.
    bool is_single;      ///< Whether one step may use all the time.
  };

  /// The steps run `program`, and write into `folder`.
  Steps(std::string program, std::filesystem::path folder, Budget budget, std::uint64_t events);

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
    bool is_default;  ///< Whether a default run of bench has it.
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
  std::optional<Finding> obstacle(const std::string& step, const std::vector<std::string>& tool);
  Outcome run_bench(const std::string& name, std::vector<std::string> flags);

  std::string program_;
  std::filesystem::path folder_;
  Budget budget_;
  std::uint64_t events_;
  Stopwatch watch_;
  std::vector<Row> rows_;
  std::set<std::string>
      broken_;  ///< The back ends that have failed conformance, or not finished it.
};

}  // namespace stripmlem::self_test
