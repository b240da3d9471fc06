#include "validation/compare.hpp"

#include <fmt/format.h>

#include <cmath>
#include <memory>

#include "cli/flags.hpp"
#include "cli/stripmlem/commands.hpp"
#include "common/errors/error.hpp"
#include "io/images/image_file.hpp"
#include "reconstruction/models/derived.hpp"

namespace stripmlem {
namespace {

struct CompareOptions {
  std::vector<std::string> images;
  int iterations = 1;
};

int run(const CompareOptions& options) {
  if (options.images.size() != 2) throw InputError("compare takes two images");
  const auto [image, reference] = read_alike(options.images[0], options.images[1]);
  const Tolerance tolerance = options.iterations > 1 ? kManyIterations : kOneIteration;
  const Comparison c = compare(image, reference);
  const auto line = [](const char* name, double value, double limit) {
    fmt::print("{:<22}{:.3e}{}\n", name, value,
               std::isfinite(limit) ? fmt::format("  (limit {:.0e})", limit) : "");
  };
  line("relative L2 error", c.l2, tolerance.l2);
  line("largest error / peak", c.peak, tolerance.peak);
  line("relative sum error", c.sum, tolerance.sum);
  fmt::print("{:<22}median {}, largest {}\n", "float ULP distance", c.median_ulp, c.max_ulp);
  fmt::print("{:<22}{} {}\n", "digests", digest(image), digest(reference));
  const std::string failure = violations(c, tolerance);
  fmt::print("{}\n", failure.empty() ? "pass" : "FAIL: " + failure);
  return failure.empty() ? 0 : 1;
}

}  // namespace

Subcommand add_compare(Command& program) {
  const auto options = std::make_shared<CompareOptions>();
  Command command = program.subcommand(
      "compare", "Compare an image with a reference image. Exits 1 outside the tolerance.",
      "Example:\n  stripmlem compare gpu.npy reference.npy --iterations 25");
  command.positionals("images", "The image, then the reference: .npy, .nrrd or text",
                      options->images);
  add_count_flag(command, "--iterations", "N",
                 "Iterations behind the images; more than 1 allows more [1]", options->iterations,
                 1, 1e9);
  return {command, [options](const Ranks& ranks) { return ranks.is_root() ? run(*options) : 0; }};
}

}  // namespace stripmlem
