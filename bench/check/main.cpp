// stripmlem-check: tests and measures a machine that has nothing else of ours.
#include <dlfcn.h>
#include <fmt/format.h>
#include <pwd.h>
#include <unistd.h>

#include <array>
#include <cctype>
#include <cmath>
#include <fstream>
#include <map>

#include "bench/check/steps.hpp"
#include "bench/check/tasks.hpp"
#include "cli/flags.hpp"
#include "cli/program.hpp"
#include "cli/signals.hpp"
#include "cli/terminal.hpp"
#include "common/errors/message.hpp"
#include "common/platform/system.hpp"
#include "io/output_file.hpp"
#include "io/source.hpp"

namespace stripmlem::self_test {
namespace {

namespace fs = std::filesystem;

constexpr const char* kName = "stripmlem-check";

/// In the order of their value.
const std::vector<std::pair<std::string, Finding (Steps::*)()>> kSteps = {
    {"machine", &Steps::machine},
    {"conformance", &Steps::conformance},
    {"benchmark", &Steps::benchmark},
    {"sanitizer", &Steps::sanitizer},
    {"profile", &Steps::profile}};

struct CheckOptions {
  double minutes = 8, job_seconds = 120;
  std::string only, archive;
  std::uint64_t events = 10'000'000;
};

std::optional<CheckOptions> parse(int argc, char** argv) {
  CheckOptions o;
  std::vector<std::string> names;
  for (const auto& [name, step] : kSteps) names.push_back(name);
  Command command(kName, "Tests and measures this machine, and writes one archive to send.",
                  "Example:\n  stripmlem-check -o my-gpu.tar.gz\n\n"
                  "Exit status: 0 no step failed, 1 one did, 2 bad usage.");
  command.path("-o,--output", "The archive, such as NAME.tar.gz", o.archive);
  command.option("--minutes", "N", "The time for all steps [8]",
                 [&](const std::string& text) { o.minutes = parse_positive("--minutes", text); });
  command.option(
      "--job-seconds", "N", "A back end's test that takes longer counts as a hang [120]",
      [&](const std::string& text) { o.job_seconds = parse_positive("--job-seconds", text); });
  command.option("--only", "STEP", "One of: " + listed(names), [&](const std::string& text) {
    if (std::ranges::count(names, text) == 0)
      refuse("--only '{}' is unknown; choose from: {}", text, listed(names));
    o.only = text;
  });
  command.option("--events", "N", "The benchmark's first size [1e7]",
                 [&](const std::string& text) { o.events = parse_events(text); });
  if (!command.parse(argc, argv, true)) return std::nullopt;
  if (o.archive.empty()) throw InputError("give -o NAME.tar.gz; see --help");
  if (fs::is_regular_file(o.archive)) refuse("{} exists; choose another name for -o", o.archive);
  check_outputs({o.archive}, {});
  for (const char* tool : {"timeout", "tar", "gzip"}) {
    if (find_tool(tool).empty()) refuse("it needs the program {} on PATH", tool);
  }
  return o;
}

/// Many containers have NVIDIA's OpenCL library without the file that registers it, or without a
/// loader. The tarball has one in `own_libraries`.
void provide_opencl(const fs::path& work, const fs::path& own_libraries) {
  const auto has = [](const char* library) { return dlopen(library, RTLD_LAZY) != nullptr; };
  if (!has(os::opencl_library()) && fs::exists(own_libraries / os::opencl_library())) {
    const char* path = std::getenv("LD_LIBRARY_PATH");
    const std::string before = path != nullptr ? path + std::string(":") : "";
    setenv("LD_LIBRARY_PATH", (before + own_libraries.string()).c_str(), 1);
  }
  constexpr const char* kDriver = "libnvidia-opencl.so.1";
  if (std::getenv("OCL_ICD_VENDORS") != nullptr || !has(kDriver)) return;
  const fs::path vendors = work / "vendors";
  fs::create_directory(vendors);
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator("/etc/OpenCL/vendors", ignored)) {
    std::string library;
    std::ifstream(entry.path()) >> library;
    if (library.find("libnvidia-opencl") != std::string::npos) return;
    fs::copy_file(entry, vendors / entry.path().filename(), ignored);
  }
  write_file(vendors / "nvidia.icd", kDriver + std::string("\n"));
  setenv("OCL_ICD_VENDORS", (vendors / "").c_str(), 1);
}

/// Takes folders and the names of the host and the user out of the logs.
void anonymise(const fs::path& folder, std::vector<std::string> secrets) {
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  const std::string name = host.data();
  if (const passwd* user = getpwuid(getuid()))
    secrets.insert(secrets.end(), {user->pw_dir, user->pw_name});
  secrets.insert(secrets.end(), {name, name.substr(0, name.find('.'))});
  for (const auto& entry : fs::directory_iterator(folder)) {
    if (entry.path().extension() != ".txt" || fs::is_empty(entry)) continue;
    std::string text = read_whole(entry.path());
    const auto is_in_word = [&](std::size_t i) {
      return i < text.size() &&
             (std::isalnum(text[i] & 0xFF) != 0 || text[i] == '_' || text[i] == '-');
    };
    for (const std::string& secret : secrets) {
      if (secret.size() < 3) continue;
      for (std::size_t at = 0; (at = text.find(secret, at)) != text.npos; ++at) {
        if (!is_in_word(at - 1) && !is_in_word(at + secret.size()))
          text.replace(at, secret.size(), "(...)");
      }
    }
    write_file(entry.path(), text);
  }
}

/// Returns each step's finding.
std::map<std::string, Finding> run_steps(Steps& steps, const std::string& only) {
  std::map<std::string, Finding> findings;
  const auto attempt = [&](const std::string& name, Finding (Steps::*step)()) -> Finding {
    fmt::print(stderr, "{}...\n", name);
    try {
      return (steps.*step)();
    } catch (const std::exception& error) {
      return {Finding::kFailed, explain(error)};
    }
  };
  for (const auto& [name, step] : kSteps) {
    if (only.empty() || name == only || name == "machine") findings[name] = attempt(name, step);
  }
  if (const auto first = findings.find("benchmark");
      first != findings.end() && first->second.status == Finding::kPassed) {
    const Finding rest = attempt("the paper's other sizes", &Steps::more_sizes);
    first->second.why += "; " + rest.why;
    if (rest.status == Finding::kFailed) first->second.status = rest.status;
  }
  return findings;
}

int run_check(int argc, char** argv, const Ranks& ranks) {
  if (argc > 2 && std::string(argv[1]) == kTaskFlag) return run_task(argc - 2, argv + 2, ranks);
  const std::optional<CheckOptions> options = parse(argc, argv);
  if (!options) return 0;
  if (ranks.count() > 1) throw InputError("start one copy of it, without mpirun");
  std::string work = fs::temp_directory_path() / "stripmlem-check-XXXXXX";
  if (mkdtemp(work.data()) == nullptr) refuse("cannot write {}; set TMPDIR", work);
  const fs::path folder = fs::path(work) / kName;
  fs::create_directory(folder);
  const fs::path program = fs::canonical(fs::exists("/proc/self/exe") ? "/proc/self/exe" : argv[0]);
  provide_opencl(work, program.parent_path().parent_path() / "lib");

  const DeferredSignal deferred;  // Ctrl-C still leaves an archive.
  Steps steps(program, folder,
              {60 * options->minutes, options->job_seconds, !options->only.empty()},
              options->events);
  const std::map<std::string, Finding> findings = run_steps(steps, options->only);
  std::string summary;
  bool has_failed = false;
  for (const auto& [name, step] : kSteps) {
    if (!findings.contains(name)) continue;
    const auto& [status, why] = findings.at(name);
    summary += fmt::format("{:12} {}: {}\n", name,
                           std::array{"passed", "failed", "skipped"}.at(status), printable(why));
    has_failed |= status == Finding::kFailed;
  }
  write_file(folder / "summary.txt", summary);
  anonymise(folder, {work, program.parent_path()});
  try {
    const fs::path packed = fs::path(work) / "packed.tar.gz";
    const Outcome tar =
        run({"tar", "--owner=0", "--group=0", "--numeric-owner", "-C", work, "-czf", packed, kName},
            fs::path(work) / "tar.txt", INFINITY);
    if (tar.status != 0) throw std::runtime_error(tar.last_line());
    write_file(options->archive, read_whole(packed));
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(explain(error) + "; the results are kept in " + folder.string());
  }
  fs::remove_all(work);
  fmt::print(results_stream({options->archive}), "Wrote {}\n{}", printable(options->archive),
             summary);
  return has_failed || DeferredSignal::signal() != 0 ? 1 : 0;
}

}  // namespace
}  // namespace stripmlem::self_test

int main(int argc, char** argv) {
  return stripmlem::run_program(stripmlem::self_test::kName, argc, argv,
                                stripmlem::self_test::run_check);
}
