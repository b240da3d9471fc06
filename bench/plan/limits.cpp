#include "bench/plan/limits.hpp"

#include "common/errors/message.hpp"
#include "common/iteration.hpp"
#include "common/platform/machine.hpp"
#include "io/output_file.hpp"

namespace stripmlem {

void check_files(const BenchOptions& options) {
  std::vector<std::string> outputs = {options.json, options.csv, options.markdown};
  std::erase(outputs, "");
  std::vector<std::string> inputs = options.plugin_files;
  if (!options.input.empty()) inputs.insert(inputs.end(), {options.input, cfg_path(options.input)});
  check_outputs(outputs, inputs);
}

void check_limits(const BenchOptions& options, std::span<const Candidate> candidates,
                  const Scanner& scanner, std::span<const std::uint64_t> sizes,
                  const Ranks& ranks) {
  // A sample takes under 2 kB of the file, and the report reads files of up to 256 MB.
  constexpr std::size_t kMostSamples = 100'000;
  const std::size_t samples = candidates.size() * sizes.size() * options.repetitions;
  if (!options.json.empty() && samples > kMostSamples)
    refuse("--json holds at most {} samples, and this run would have {}; lower --repetitions",
           kMostSamples, samples);
  if (options.settings.bitwise) check_bitwise(scanner, sizes.back());
  for (const Candidate& c : candidates) {
    check_memory(
        sizes.back() / ranks.count() * ranks.on_node().parts,
        bytes_per_event(*c.info, c.settings) + (options.input.empty() ? sizeof(Event) : 0));
  }
  // Only a back end knows which blocks its device takes, so each is set up once without events.
  for (const Candidate& c : candidates) {
    if (c.settings.block_size == 0 && c.settings.isa != kScalarIsa) continue;
    if (options.may_release_apis()) release_other_apis({&c, 1});
    try {
      make_backend(*c.info, scanner, {}, c.settings);
    } catch (const Unavailable&) {
      continue;  // Its turn to be measured reports this.
    }
  }
}

}  // namespace stripmlem
