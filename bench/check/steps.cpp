#include "bench/check/steps.hpp"

#include <fmt/format.h>

#include <sstream>

#include "bench/analyse/paper.hpp"
#include "bench/check/tasks.hpp"
#include "bench/data/json_text.hpp"
#include "cli/flags.hpp"
#include "cli/signals.hpp"
#include "common/errors/message.hpp"
#include "common/platform/machine.hpp"
#include "io/output_file.hpp"
#include "io/source.hpp"

namespace stripmlem::self_test {
namespace {

namespace fs = std::filesystem;

const Finding kNoTime = {Finding::kSkipped, "no time was left; give more --minutes"};

std::string cause_of(const Outcome& outcome) {
  if (outcome.timed_out) return "it did not finish in time";
  if (outcome.status > 128) return fmt::format("it was ended by signal {}", outcome.status - 128);
  return outcome.last_line();
}

/// The first line of a tool's output that has one of `marks`, or "".
std::string line_with(const Outcome& outcome, std::initializer_list<const char*> marks) {
  std::istringstream lines(outcome.output);
  for (std::string line; std::getline(lines, line);) {
    if (std::ranges::any_of(marks, [&](const char* mark) { return line.find(mark) != line.npos; }))
      return line;
  }
  return "";
}

/// Why a job has failed; empty if it has passed. NVIDIA's tools exit with 0 after a race within a
/// warp, which they rate as a warning, and if they have found no kernel.
std::string failure_of(const Outcome& outcome) {
  if (outcome.timed_out || outcome.status != 0) return cause_of(outcome);
  const std::string races = line_with(outcome, {"RACECHECK SUMMARY"});
  if (!races.empty() && races.find(": 0 hazards") == races.npos) return races;
  return line_with(outcome, {"No kernels were profiled"});
}

/// Rewrites a file of bench without the host's name. Of a run that was stopped, it keeps the sizes
/// that are complete, if there are any.
Json tidy(const fs::path& file) {
  const fs::path partial = marked_name(file, "partial");
  if (!fs::exists(file) && !fs::exists(partial)) return {{"benchmarks", Json::array()}};
  Json run = Json::parse(read_whole(fs::exists(file) ? file : partial));
  fs::remove(partial);
  Json& context = run["context"];
  context["host_name"] = "";
  context.erase("resume");
  Json complete = Json::array();
  for (const Json& entry : run["benchmarks"]) {
    if (entry["events"] != run["benchmarks"].back()["events"]) complete.push_back(entry);
  }
  if (context["partial"] == true && !complete.empty()) {
    context["partial"] = false;
    run["benchmarks"] = complete;
  }
  write_file(file, as_text(run, 1));
  return run;
}

std::string failed_rows(const Json& run) {
  std::set<std::string> names;
  for (const Json& entry : run["benchmarks"]) {
    if (entry.contains("error_occurred"))
      names.insert(entry["identity"]["settings"]["backend"].get<std::string>());
  }
  return listed(names);
}

}  // namespace

Steps::Steps(std::string program, fs::path folder, Budget budget, std::uint64_t events)
    : program_(std::move(program)), folder_(std::move(folder)), budget_(budget), events_(events) {}

double Steps::seconds_left() const {
  constexpr double kToPack = 7;  // To end a process, and write the archive.
  return DeferredSignal::signal() != 0 ? 0 : budget_.seconds - kToPack - watch_.seconds();
}

std::vector<std::string> Steps::task(std::vector<std::string> arguments) const {
  arguments.insert(arguments.begin(), {program_, kTaskFlag});
  return arguments;
}

Finding Steps::machine() {
  const fs::path list = folder_ / "rows.json";
  const Outcome outcome = run(task({"machine", list}), folder_ / "machine.txt", seconds_left());
  if (outcome.status != 0 || outcome.timed_out) return {Finding::kFailed, cause_of(outcome)};
  std::set<std::string> gpus;
  const Json found = Json::parse(read_whole(list));
  for (const Json& row : found["rows"]) {
    rows_.push_back({row[0], row[1], row[2], row[3], row[4]});
    if (rows_.back().is_gpu) gpus.insert(rows_.back().device_name);
  }
  fs::remove(list);
  if (const std::vector<std::string> unusable = found["unusable"]; !unusable.empty())
    return {Finding::kFailed, "a GPU cannot be used by " + listed(unusable, "; ")};
  return {Finding::kPassed, gpus.empty() ? "no GPU, so the CPU devices are checked" : listed(gpus)};
}

/// Runs the jobs in turn. They start within `share` of the whole time, and may then finish.
Finding Steps::run_jobs(const std::string& step, const std::vector<Job>& jobs, double share) {
  const double reserve =
      budget_.is_single ? 0 : std::max(seconds_left() - share * budget_.seconds, 0.0);
  std::map<std::string, std::string> failures;
  std::set<std::string> passed, left_out;
  for (const Job& job : jobs) {
    if (seconds_left() <= reserve) {
      left_out.insert(job.backend);
      continue;
    }
    const double limit = std::min(seconds_left(), budget_.job_seconds);
    const Outcome outcome = run(job.command, folder_ / (step + ".txt"), limit);
    const std::string failure = failure_of(outcome);
    if (failure.empty()) {
      passed.insert(job.backend);
      continue;
    }
    if (step == "conformance") broken_.insert(job.backend);
    if (outcome.timed_out && (limit < budget_.job_seconds || DeferredSignal::signal() != 0)) {
      left_out.insert(job.backend);
    } else {
      failures.try_emplace(job.backend, failure);
    }
  }
  std::vector<std::string> parts;
  for (const auto& [backend, cause] : failures) parts.push_back(backend + ": " + cause);
  const auto whole = std::ranges::count_if(passed, [&](const std::string& backend) {
    return !failures.contains(backend) && !left_out.contains(backend);
  });
  if (whole == 0 && failures.empty()) return kNoTime;
  parts.push_back(fmt::format("{} back ends pass", whole));
  if (!left_out.empty()) parts.push_back("no time for " + listed(left_out));
  return {failures.empty() ? Finding::kPassed : Finding::kFailed, listed(parts, "; ")};
}

Finding Steps::conformance() {
  const bool has_gpu = std::ranges::any_of(rows_, &Row::is_gpu);
  std::vector<Job> jobs;
  for (const Row& row : rows_) {
    if (row.is_gpu == has_gpu)
      jobs.push_back({row.backend, task({"conformance", row.backend, std::to_string(row.device)})});
  }
  // On a CPU device, the cells schedule takes longer than all others together.
  if (!has_gpu)
    std::stable_partition(jobs.begin(), jobs.end(),
                          [](const Job& job) { return !job.backend.ends_with("-cells"); });
  return run_jobs("conformance", jobs, 0.35);
}

Outcome Steps::run_bench(const std::string& name, std::vector<std::string> flags) {
  flags.insert(flags.begin(), {"bench", "--json", folder_ / (name + ".json")});
  return run(task(flags), folder_ / "benchmark.txt", seconds_left());
}

Finding Steps::benchmark() {
  if (seconds_left() <= 0) return kNoTime;
  std::vector<std::string> flags = {"--events", std::to_string(events_), "--details"};
  // A device fault would take the other rows of its API with it.
  for (const Row& row : rows_) {
    if (row.is_default && !broken_.empty() && !broken_.contains(row.backend))
      flags.insert(flags.end(), {"--backend", row.backend});
  }
  const Outcome outcome = run_bench("benchmark", flags);
  const std::string failed = failed_rows(tidy(folder_ / "benchmark.json"));
  if (!failed.empty()) return {Finding::kFailed, failed + " failed"};
  if (outcome.status != 0 || outcome.timed_out) return {Finding::kFailed, cause_of(outcome)};
  return {Finding::kPassed, "the default run at " + format_count(events_) + " events" +
                                (broken_.empty() ? "" : ", without " + listed(broken_))};
}

Finding Steps::more_sizes() {
  constexpr std::uint64_t kBytesPerEvent = 64;
  std::vector<std::uint64_t> sizes;
  for (std::size_t n = 2; n <= kPublished.size(); ++n) {
    if (n * events_ * kBytesPerEvent < available_memory()) sizes.push_back(n * events_);
  }
  std::vector<std::string> flags = {"--paper", "--events", listed(sizes, ",")};
  std::set<std::string> taken;  // The GPU columns need only one API.
  for (const Row& row : rows_) {
    const std::string schedule = row.backend.substr(row.backend.find('-') + 1);
    const bool is_column =
        row.is_gpu ? schedule == "thread" || schedule == "warp" : row.backend == kScalarBase;
    if (is_column && !broken_.contains(row.backend) &&
        (!row.is_gpu || taken.insert(schedule).second))
      flags.insert(flags.end(), {"--backend", row.backend});
  }
  const Finding none = {Finding::kSkipped, "no room or time for the paper's other sizes"};
  if (sizes.empty() || seconds_left() <= 0) return none;
  const Outcome outcome = run_bench("sizes", flags);
  const Json run = tidy(folder_ / "sizes.json");
  if (const std::string failed = failed_rows(run); !failed.empty())
    return {Finding::kFailed, failed + " failed at a larger size"};
  if (outcome.status != 0 && !outcome.timed_out) return {Finding::kFailed, cause_of(outcome)};
  if (run["benchmarks"].empty() || run["context"]["partial"] == true) {
    fs::remove(folder_ / "sizes.json");
    return none;
  }
  return {Finding::kPassed,
          "the paper's table up to " + format_count(run["benchmarks"].back()["events"])};
}

std::vector<Steps::Row> Steps::cuda_schedules() const {
  std::vector<Row> found;
  for (const char* name : {"cuda-warp", "cuda-scanline", "cuda-tuned", "cuda-cells", "cuda-thread",
                           "cuda-warp-noshuffle"}) {
    const auto row = std::ranges::find(rows_, name, &Row::backend);
    if (row != rows_.end()) found.push_back(*row);
  }
  return found;
}

/// Tries a tool on a kernel that only computes. If that fails, the cause is not in our kernels.
std::optional<Finding> Steps::obstacle(const std::string& step,
                                       const std::vector<std::string>& tool) {
  if (seconds_left() <= 0) return kNoTime;
  const Row row = cuda_schedules().front();
  std::vector<std::string> command = task({"probe", row.backend, std::to_string(row.device)});
  command.insert(command.begin(), tool.begin(), tool.end());
  const Outcome outcome =
      run(command, folder_ / (step + ".txt"), std::min(seconds_left(), budget_.job_seconds));
  if (outcome.timed_out && seconds_left() <= 0) return kNoTime;
  const std::string failure = failure_of(outcome);
  if (failure.empty()) return std::nullopt;
  const std::string words = line_with(outcome, {"Error", "ERROR=="});
  return Finding{Finding::kSkipped, "the tool cannot attach: " + (words.empty() ? failure : words)};
}

Finding Steps::sanitizer() {
  const std::string tool = find_tool("compute-sanitizer");
  if (cuda_schedules().empty()) return {Finding::kSkipped, "there is no CUDA device"};
  if (tool.empty()) return {Finding::kSkipped, "compute-sanitizer is not installed"};
  if (const auto skipped =
          obstacle("sanitizer", {tool, "--tool", "memcheck", "--error-exitcode", "1"}))
    return *skipped;
  std::vector<Job> jobs;
  for (const char* kind : {"memcheck", "racecheck"}) {
    for (const Row& row : cuda_schedules()) {
      Job job = {row.backend, task({"iterate", row.backend, std::to_string(row.device)})};
      job.command.insert(job.command.begin(), {tool, "--tool", kind, "--error-exitcode", "1"});
      jobs.push_back(job);
    }
  }
  return run_jobs("sanitizer", jobs, 0.15);
}

Finding Steps::profile() {
  const std::string tool = find_tool("ncu");
  if (cuda_schedules().empty()) return {Finding::kSkipped, "there is no CUDA device"};
  if (tool.empty()) return {Finding::kSkipped, "Nsight Compute (ncu) is not installed"};
  const auto profiler = [&](const std::string& kernels) -> std::vector<std::string> {
    // The set-up's launches, which have no events, are among the first six.
    return {tool,
            "--clock-control",
            "none",
            "--set",
            "full",
            "--print-details",
            "all",
            "--launch-count",
            "6",
            "--kernel-name",
            "regex:(" + kernels + ")_kernel"};
  };
  if (const auto skipped = obstacle("profile", profiler("probe"))) return *skipped;
  const std::vector<std::string> command = profiler("thread|warp|scanline|tuned|cells");
  std::vector<Job> jobs;
  for (const Row& row : cuda_schedules()) {
    if (row.backend.ends_with("noshuffle")) continue;
    Job job = {row.backend, task({"bench", "--profile", "--no-tune", "--repetitions", "1",
                                  "--events", std::to_string(events_), "--backend", row.backend,
                                  "--device", std::to_string(row.device)})};
    job.command.insert(job.command.begin(), command.begin(), command.end());
    jobs.push_back(job);
  }
  return run_jobs("profile", jobs, 0.15);
}

}  // namespace stripmlem::self_test
