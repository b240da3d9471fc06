#include "bench/check/steps.hpp"

#include <fmt/format.h>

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

constexpr double kLongestJob = 120;  // Seconds. A job that needs more is taken to hang.

const Finding kNoTime = {Finding::kSkipped, "no time was left; give more --minutes"};

std::string cause_of(const Outcome& outcome) {
  if (outcome.timed_out) return "it did not finish in time";
  if (outcome.status > 128) return fmt::format("it was ended by signal {}", outcome.status - 128);
  return outcome.last_line();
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

Steps::Steps(std::string program, fs::path folder, double seconds, bool is_single,
             std::uint64_t events)
    : program_(std::move(program)),
      folder_(std::move(folder)),
      seconds_(seconds),
      is_single_(is_single),
      events_(events) {}

double Steps::seconds_left() const {
  constexpr double kToPack = 7;  // To end a process, and write the archive.
  return DeferredSignal::signal() != 0 ? 0 : seconds_ - kToPack - watch_.seconds();
}

std::vector<std::string> Steps::task(std::vector<std::string> arguments) const {
  arguments.insert(arguments.begin(), {program_, kTaskFlag});
  return arguments;
}

Finding Steps::machine() {
  const fs::path list = folder_ / "rows.json";
  const Outcome outcome =
      run(task({"machine", list}), folder_ / "machine.txt", std::min(seconds_left(), kLongestJob));
  if (outcome.status != 0 || outcome.timed_out) return {Finding::kFailed, cause_of(outcome)};
  std::set<std::string> gpus;
  for (const Json& row : Json::parse(read_whole(list))) {
    rows_.push_back({row[0], row[1], row[2], row[3]});
    if (rows_.back().is_gpu) gpus.insert(rows_.back().device_name);
  }
  fs::remove(list);
  return {Finding::kPassed, gpus.empty() ? "no GPU, so the CPU devices are checked" : listed(gpus)};
}

/// Runs the jobs in turn, within `share` of the whole time.
Finding Steps::run_jobs(const std::string& step, const std::vector<Job>& jobs, double share) {
  const double reserve = is_single_ ? 0 : std::max(seconds_left() - share * seconds_, 0.0);
  std::map<std::string, std::string> failures;
  std::set<std::string> passed, left_out;
  for (const Job& job : jobs) {
    const double limit = std::min(seconds_left() - reserve, kLongestJob);
    const Outcome outcome =
        limit > 0 ? run(job.command, folder_ / (step + ".txt"), limit) : Outcome{.timed_out = true};
    if (outcome.output.find("ERR_NVGPUCTRPERM") != std::string::npos)
      return {Finding::kSkipped, "this user may not read the GPU's performance counters"};
    if (outcome.timed_out && (limit < kLongestJob || DeferredSignal::signal() != 0)) {
      left_out.insert(job.backend);
    } else if (outcome.timed_out || outcome.status != 0) {
      failures.try_emplace(job.backend, cause_of(outcome));
      if (step == "conformance") broken_.insert(job.backend);
    } else {
      passed.insert(job.backend);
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
    if (!broken_.empty() && !broken_.contains(row.backend))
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
    const bool is_column = row.is_gpu ? schedule == "thread" || schedule == "warp"
                                      : row.backend == kScalarBase || row.backend == "simd-warp";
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
  for (const char* name : {"cuda-warp", "cuda-tuned", "cuda-cells", "cuda-thread"}) {
    const auto row = std::ranges::find(rows_, name, &Row::backend);
    if (row != rows_.end()) found.push_back(*row);
  }
  return found;
}

Finding Steps::sanitizer() {
  const std::string tool = find_tool("compute-sanitizer");
  if (cuda_schedules().empty()) return {Finding::kSkipped, "there is no CUDA device"};
  if (tool.empty()) return {Finding::kSkipped, "compute-sanitizer is not installed"};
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
  std::vector<Job> jobs;
  for (const Row& row : cuda_schedules()) {
    Job job = {row.backend, task({"bench", "--profile", "--no-tune", "--repetitions", "1",
                                  "--events", std::to_string(events_), "--backend", row.backend,
                                  "--device", std::to_string(row.device)})};
    // The set-up's launches, which have no events, are among the first six.
    job.command.insert(job.command.begin(),
                       {tool, "--clock-control", "none", "--set", "full", "--launch-count", "6",
                        "--kernel-name", "regex:(thread|warp|tuned|cells)_kernel"});
    jobs.push_back(job);
  }
  return run_jobs("profile", jobs, 0.15);
}

}  // namespace stripmlem::self_test
