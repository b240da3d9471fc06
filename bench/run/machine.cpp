#include "bench/run/machine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>

#include "bench/run/build_info.hpp"
#include "common/errors/message.hpp"
#include "common/platform/isa.hpp"
#include "common/platform/machine.hpp"

namespace stripmlem {
namespace {

/// Such as "CPUs 0-3,8; OMP_PROC_BIND=close".
std::string describe_affinity() {
  const std::vector<int> cpus = allowed_cpus();
  std::vector<std::string> ranges;
  for (std::size_t first = 0, last = 0; first < cpus.size(); first = ++last) {
    while (last + 1 < cpus.size() && cpus[last + 1] == cpus[last] + 1) ++last;
    ranges.push_back(last == first ? std::to_string(cpus[first])
                                   : fmt::format("{}-{}", cpus[first], cpus[last]));
  }
  std::string text = fmt::format("CPUs {}", listed(ranges, ","));
  for (const char* name : {"OMP_PROC_BIND", "OMP_PLACES"}) {
    if (const char* value = std::getenv(name)) text += fmt::format(", {}={}", name, value);
  }
  return text;
}

}  // namespace

Context describe_run(const BenchOptions& options, const Scanner& scanner, EventSpan input,
                     const Ranks& ranks) {
  const Settings& s = options.settings;
  const std::string_view bytes(reinterpret_cast<const char*>(input.data()), input.size_bytes());
  const std::string mpi = Ranks::library();
  return {
      .scanner = scanner,
      .is_paper_problem = options.input.empty() && scanner == Scanner{},
      .bitwise = options.settings.bitwise,
      .ranks = ranks.count(),
      .settings = fmt::format("input {:x}, repetitions {}, block {}, grid {}, memory {}, tuning {}",
                              std::hash<std::string_view>()(bytes), options.repetitions,
                              s.block_size, s.grid_size, s.device_memory, s.tune),
      .facts = {{"format", "stripmlem-results 1"},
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
                {"input", std::filesystem::path(options.input).filename()},
                {"arithmetic", options.settings.bitwise ? "bitwise" : "default"},
                {"force", listed(options.settings.force, ",")}}};
}

std::string Context::fact(const std::string& name) const {
  const auto found = std::ranges::find(facts, name, &std::pair<std::string, std::string>::first);
  return found != facts.end() ? found->second : "";
}

std::string Context::text() const {
  return fmt::format(
      "CPU      {} ({}); {} threads on {}{}\n"
      "Build    StripMLEM {} ({}), {}\n"
      "Scanner  {}\n"
      "Events   {}{}{}\n",
      fact("cpu"), fact("isa"), fact("threads"), fact("affinity"),
      ranks > 1 ? fmt::format(", in each of {} ranks", ranks) : "", fact("version"), fact("commit"),
      fact("compiler"), fact("scanner"),
      fact("input").empty() ? "the paper's phantom, seed " + fact("seed") : fact("input"),
      bitwise ? "; bitwise arithmetic" : "",
      fact("force").empty() ? "" : "; forced: " + fact("force"));
}

}  // namespace stripmlem
