#include "reconstruction/settings.hpp"

#include <cmath>

#include "backends/devices.hpp"
#include "common/errors/message.hpp"
#include "common/iteration.hpp"
#include "common/platform/machine.hpp"
#include "reconstruction/models/model.hpp"

namespace stripmlem {
namespace {

/// A histogram of up to so many bins takes less than a gigabyte, and seconds.
constexpr std::size_t kAffordableBins = 8'000'000;

bool has_list_mode(const Scanner& scanner) try {
  check(scanner);
  return fiducial_reach(scanner) > 0;
} catch (const InputError&) {
  return false;
}

std::optional<SystemModel> default_model(const Scanner& scanner, const Options& options,
                                         const Ranks& ranks) {
  if (binned_option(scanner, options)) return SystemModel::kBinned;
  if (!options.backend.empty() || matching_devices(host_devices(), options.device).empty())
    return SystemModel::kFiducial;
  const std::optional<std::size_t> bins = bins_needed(scanner, ranks);
  if (!bins) return SystemModel::kFiducial;
  // The fiducial model would neglect the correlation of a .cfg.
  if (*bins <= kAffordableBins || scanner.gamma != 0 || !has_list_mode(scanner))
    return SystemModel::kBinned;
  return std::nullopt;
}

}  // namespace

Prior find_prior(const std::string& name) {
  if (name == "none") return Prior::kNone;
  if (name == "tv") return Prior::kTotalVariation;
  refuse("{} is '{}'; choose from: none, tv", option::kPrior, name);
}

Scanner modelled(Scanner scanner, const Options& options) {
  scanner.gamma = options.gamma.value_or(scanner.gamma);
  if (options.model != SystemModel::kPaper) scanner = uncropped(scanner);
  check_sizes(scanner);
  return scanner;
}

bool can_resume(const Scanner& scanner, const Options& options) {
  return options.model == SystemModel::kPaper || uncropped(scanner) == scanner;
}

std::string describe_corrections(const Scanner& scanner, const Options& options) {
  std::vector<std::string> all;
  if (options.source_thickness)
    all.push_back(fmt::format("strips of {:g} x {:g} mm with a source {:g} mm thick",
                              scanner.strip_width, scanner.strip_depth, *options.source_thickness));
  if (options.attenuation) all.emplace_back("attenuation");
  if (options.scatter > 0) all.push_back(fmt::format("{:g}% scatter", 100 * options.scatter));
  if (options.delayed) all.emplace_back("randoms");
  return all.empty() ? "none" : listed(all);
}

Options checked(Options options, const Scanner& scanner, const Ranks& ranks) {
  if (scanner.is_assumed)
    refuse("no .cfg beside the events tells the scanner's radius and length; give {}",
           option::kScanner);
  check_sizes(scanner);
  check(options.settings);
  Settings& settings = options.settings;
  settings.threads =
      std::min(settings.threads > 0 ? settings.threads : ranks.threads(), thread_limit());
  if (options.iterations.value_or(0) < 0) refuse("{} is negative", option::kIterations);
  if (options.dl_scale == 0 || !std::isfinite(options.dl_scale))
    refuse("{} is {}; it must be finite, and not 0", option::kDlScale, options.dl_scale);
  const auto check_offset = [&](const Option& name, double offset) {
    if (!(std::abs(offset) <= largest_length(scanner)))
      refuse("{} holds {}; an offset is in mm, and at most {}", name, offset,
             largest_length(scanner));
  };
  check_offset(option::kDlOffset, options.dl_offset);
  for (const double offset : options.z_offsets) check_offset(option::kZOffsets, offset);
  if (options.beta && options.prior == Prior::kNone)
    refuse("{} needs {}", option::kBeta, option::kTvPrior);
  if (options.beta && !(*options.beta >= 0 && *options.beta <= 1e6))
    refuse("{} is {}; it must be from 0 to 1e6", option::kBeta, *options.beta);
  if (!(options.scatter >= 0 && options.scatter < 1))
    refuse("{} is {}; it must be a share from 0 to below 1", option::kScatter, options.scatter);
  if (options.max_misfit && !(*options.max_misfit > 0))
    refuse("{} is {}; it must be positive", option::kMaxMisfit, *options.max_misfit);
  if (options.start) check(scanner, *options.start);
  if (options.start && !can_resume(scanner, options))
    refuse(
        "{} covers only a part of the scanner, and a run also needs the activity around it; run "
        "all iterations at once, or give the scanner an image that covers it",
        option::kStart);
  ranks.require_same("scanners", describe(scanner));
  ranks.require_same("start images", options.start ? "digest " + digest(*options.start) : "none");
  ranks.require_same("attenuation maps",
                     options.attenuation ? "digest " + digest(*options.attenuation) : "none");
  if (options.delayed) check(scanner, *options.delayed, settings.threads);
  if (!options.model) options.model = default_model(modelled(scanner, options), options, ranks);
  ranks.require_same(
      "options",
      fmt::format(
          "model {}, {} iterations, dl scale {}, gamma {}, prior {}, beta "
          "{}, bitwise {}, direct {}, offsets {} and {}, delayed {}, check {}, thickness {}, "
          "scatter {}, misfit {}",
          options.model ? static_cast<int>(*options.model) : -1, options.iterations.value_or(-1),
          options.dl_scale, options.gamma.value_or(scanner.gamma), static_cast<int>(options.prior),
          options.beta.value_or(0), settings.bitwise, options.direct, options.dl_offset,
          listed(options.z_offsets, ","), options.delayed.has_value(), options.check,
          options.source_thickness.value_or(0), options.scatter, options.max_misfit.value_or(0)));
  return options;
}

}  // namespace stripmlem
