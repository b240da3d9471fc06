#include "bench/check/tasks.hpp"

#include <fmt/format.h>

#include <set>

#include "bench/benchmark.hpp"
#include "bench/data/context.hpp"
#include "bench/data/json_text.hpp"
#include "bench/plan/selection.hpp"
#include "bench/print/list.hpp"
#include "bench/sensors/nvml.hpp"
#include "io/output_file.hpp"
#include "validation/conformance.hpp"

namespace stripmlem::self_test {
namespace {

int describe_machine(const std::string& file, const Ranks& ranks) {
  const BenchOptions options = {.all_backends = true, .threads = {ranks.threads()}, .isas = {""}};
  const Context context = describe_run(options, {}, {}, ranks);
  for (const char* key : {"cpu", "isa", "threads", "version", "commit", "compiler", "libraries"})
    fmt::print("{:10} {}\n", key, context.fact(key));
  Json rows = Json::array();
  std::set<std::string> devices;
  const Selection selection = select(options, ranks);
  for (const Candidate& c : selection.candidates) {
    const Device& device = c.device;
    if (c.info->name != "reference")
      rows.push_back(Json::array({c.info->name, c.settings.device, device.name, device.is_gpu,
                                  runs_by_default(*c.info, device)}));
    if (device.versions.empty()) continue;
    const std::string driver = Nvml(device.bus_id).driver();
    devices.insert(fmt::format("{} {}: {}; {}{}{}", c.info->api, c.settings.device, device.name,
                               device.versions, driver.empty() ? "" : "; NVIDIA driver ", driver));
  }
  for (const std::string& line : devices) fmt::print("{}\n", line);
  fmt::print("\n{}", list_backends());
  // A GPU counts as unusable if its vendor's own API cannot run, or if no API can.
  const bool has_gpu =
      std::ranges::any_of(selection.candidates, [](const Candidate& c) { return c.device.is_gpu; });
  std::set<std::string> unusable;
  for (const auto& [reason, names] : selection.skipped) {
    if (!reason.concerns_gpu) continue;
    const std::string& api = find_backend(names.front()).api;
    if (!has_gpu || api == "CUDA" || api == "HIP") unusable.insert(api + ": " + reason.text);
  }
  write_file(file, as_text({{"rows", rows}, {"unusable", unusable}}));
  return 0;
}

int report(const conformance::Failures& failures) {
  for (const std::string& failure : failures) fmt::print("{}\n", failure);
  if (failures.empty()) fmt::print("passed\n");
  return failures.empty() ? 0 : 1;
}

conformance::Failures iterate_once(const BackendInfo& info, const Settings& settings) {
  // Ordinary events fill no cell until there are a million of them.
  const conformance::Problem problem =
      info.same_work ? conformance::paper_problem(20'000) : conformance::point_source();
  const conformance::DenseResult result = conformance::check_dense(info, settings, problem);
  if (!info.same_work && result.in_cells == 0) return {"no event reached the cells kernel"};
  return result.failures;
}

}  // namespace

int run_task(int argc, char** argv, const Ranks& ranks) {
  const std::vector<std::string> words(argv, argv + argc);
  if (words.at(0) == "bench") {
    BenchOptions options = parse_options(argc, argv, ranks).value();
    options.default_devices = true;
    return run_benchmarks(options, ranks).status;
  }
  if (words[0] == "machine") return describe_machine(words.at(1), ranks);
  const BackendInfo& info = find_backend(words.at(1));
  const Settings settings = {.device = std::stoi(words.at(2))};
  if (words[0] == "probe") return info.run_fmas(settings, 1) > 0 ? 0 : 1;
  return report(words[0] == "iterate" ? iterate_once(info, settings)
                                      : conformance::check_all(info, settings));
}

}  // namespace stripmlem::self_test
