#include "bench/data/context.hpp"

#include <benchmark/benchmark.h>
#include <dlfcn.h>
#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <set>

#include "bench/data/build_info.hpp"
#include "bench/data/checksum.hpp"
#include "common/errors/message.hpp"
#include "common/platform/isa.hpp"
#include "common/platform/machine.hpp"
#include "io/source.hpp"

namespace stripmlem {
namespace {

std::string describe_binding() {
  std::vector<std::string> variables;
  for (const char* name : {"OMP_PROC_BIND", "OMP_PLACES"}) {
    if (const char* value = std::getenv(name))
      variables.push_back(fmt::format("{}={}", name, value));
  }
  return printable(listed(variables));
}

/// Such as "CPUs 0-3,8, OMP_PROC_BIND=close".
std::string describe_affinity() {
  const std::vector<int> cpus = allowed_cpus();
  std::vector<std::string> ranges;
  for (std::size_t first = 0, last = 0; first < cpus.size(); first = ++last) {
    while (last + 1 < cpus.size() && cpus[last + 1] == cpus[last] + 1) ++last;
    ranges.push_back(last == first ? std::to_string(cpus[first])
                                   : fmt::format("{}-{}", cpus[first], cpus[last]));
  }
  const std::string binding = describe_binding();
  return fmt::format("CPUs {}{}{}", listed(ranges, ","), binding.empty() ? "" : ", ", binding);
}

/// A checksum of the program's own file, or of the library that holds this code.
std::string program_checksum() {
  Dl_info where{};
  dladdr(reinterpret_cast<void*>(&describe_run), &where);
  std::string path = where.dli_fname != nullptr ? where.dli_fname : "";
  // Linux gives a program's name as it was typed.
  if (!path.ends_with(".so") && std::filesystem::exists("/proc/self/exe")) path = "/proc/self/exe";
  try {
    return checksum(read_whole(path));
  } catch (const std::runtime_error&) {
    return kCommit;  // It may be run, but not read.
  }
}

std::string describe_launch(const Settings& s) {
  std::vector<std::string> asked;
  if (s.block_size > 0) asked.push_back(fmt::format("block {}", s.block_size));
  if (s.grid_size > 0) asked.push_back(fmt::format("grid {}", s.grid_size));
  if (s.device_memory > 0) asked.push_back(fmt::format("memory {}", s.device_memory));
  if (!s.tune) asked.emplace_back("untuned");
  return listed(asked);
}

Identity identify(const BenchOptions& options, const Context& run, EventSpan input,
                  const Ranks& ranks) {
  const bool simulates = options.input.empty();
  std::vector<int> caches;  // They tell apart the generations that a cloud gives one name.
  for (const auto& cache : benchmark::CPUInfo::Get().caches) caches.push_back(cache.size);
  const std::set forced(options.settings.force.begin(), options.settings.force.end());
  return {{"problem",
           {{"scanner", run.fact("scanner")},
            {"arithmetic", run.fact("arithmetic")},
            {"content", simulates ? "phantom" : checksum(input, ranks)},
            {"seed", simulates ? run.fact("seed") : ""}}},
          {"platform",
           {{"cpu", run.fact("cpu")},
            {"isa", run.fact("isa")},
            {"cpus", std::to_string(benchmark::CPUInfo::Get().num_cpus)},
            {"caches", listed(caches, ",")}}},
          {"build",
           {{"program", program_checksum()},
            {"commit", kCommit},
            {"compiler", kCompiler},
            {"flags", kCompilerFlags},
            {"label", options.label}}},
          {"settings",
           {{"ranks", run.fact("ranks")},
            {"force", listed(forced, ",")},
            {"binding", describe_binding()}}}};
}

/// The instruction set of a back end that has a choice of them.
std::string vectors_of(const Result& row) {
  const std::string first = row.placement.isa.substr(0, row.placement.isa.find_first_of(" ,"));
  const bool names_one = std::ranges::count(supported_isas(), first, isa_name) > 0;
  return row.asked_isa.empty() && names_one ? first : row.asked_isa;
}

}  // namespace

Context describe_run(const BenchOptions& options, const Scanner& scanner, EventSpan input,
                     const Ranks& ranks) {
  const std::string mpi = Ranks::library();
  Context context{
      .scanner = scanner,
      .is_paper_problem = options.input.empty() && scanner == Scanner{} &&
                          !options.settings.bitwise && options.settings.force.empty(),
      .bitwise = options.settings.bitwise,
      .ranks = ranks.count(),
      .repetitions = options.repetitions,
      .launch = describe_launch(options.settings),
      .facts = {{"format", "stripmlem-results 1"},
                {"host_name", benchmark::SystemInfo::Get().name},
                {"cpu", cpu_name()},
                {"isa", isa_name(supported_isas().front())},
                {"threads", std::to_string(options.threads.front())},
                {"ranks", std::to_string(ranks.count())},
                {"affinity", describe_affinity()},
                {"version", kVersion},
                {"commit", kCommit},
                {"compiler", kCompiler},
                {"flags", kCompilerFlags},
                {"libraries", kLibraries + (mpi.empty() ? "" : ", " + mpi)},
                {"scanner", describe(scanner)},
                {"seed", std::to_string(options.seed)},
                {"input", printable(std::filesystem::path(options.input).filename().string())},
                {"arithmetic", options.settings.bitwise ? "bitwise" : "default"},
                {"force", listed(options.settings.force, ",")}}};
  context.identity = identify(options, context, input, ranks);
  return context;
}

Identity Context::identity_of(const Result& row) const {
  Identity all = identity;
  all["problem"]["events"] = std::to_string(row.events);
  all["platform"]["gpu"] = row.device.is_gpu ? row.device.name : "";
  all["settings"].insert({{"backend", row.backend},
                          {"plugin", row.plugin},
                          {"device", std::to_string(row.device_number)},
                          {"threads", std::to_string(row.placement.threads)},
                          {"vectors", vectors_of(row)},
                          {"launch", row.placement.launch.block > 0 ? launch : ""}});
  return all;
}

std::string Context::fact(const std::string& name) const {
  const auto found = std::ranges::find(facts, name, &std::pair<std::string, std::string>::first);
  return found != facts.end() ? found->second : "";
}

}  // namespace stripmlem
