#include "reconstruction/settings.hpp"

#include <cmath>

#include "backends/devices.hpp"
#include "common/errors/message.hpp"
#include "common/platform/machine.hpp"
#include "reconstruction/models/derived.hpp"
#include "reconstruction/models/model.hpp"

namespace stripmlem {
namespace {

SystemModel default_model(const Scanner& scanner, const Options& options, const Ranks& ranks) {
  const bool needs_binned = options.gamma.value_or(0) != 0 || options.prior != Prior::kNone ||
                            options.attenuation || options.delayed;
  const bool is_list_mode =
      !options.backend.empty() || matching_devices(host_devices(), options.device).empty();
  return needs_binned || (!is_list_mode && suits_binned_model(uncropped(scanner), ranks))
             ? SystemModel::kBinned
             : SystemModel::kFiducial;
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
  if (options.start) check(scanner, *options.start);
  ranks.require_same("scanners", describe(scanner));
  ranks.require_same("start images", options.start ? "digest " + digest(*options.start) : "none");
  ranks.require_same("attenuation maps",
                     options.attenuation ? "digest " + digest(*options.attenuation) : "none");
  if (options.delayed) check(scanner, *options.delayed, settings.threads);
  if (!options.model) options.model = default_model(scanner, options, ranks);
  ranks.require_same(
      "options",
      fmt::format("model {}, {} iterations, dl scale {}, gamma {}, prior {}, beta "
                  "{}, bitwise {}, direct {}, offsets {} and {}, delayed {}, check {}",
                  static_cast<int>(*options.model), options.iterations.value_or(-1),
                  options.dl_scale, options.gamma.value_or(scanner.gamma),
                  static_cast<int>(options.prior), options.beta.value_or(0), settings.bitwise,
                  options.direct, options.dl_offset, listed(options.z_offsets, ","),
                  options.delayed.has_value(), options.check));
  if (options.start) options.start = reframed(*options.start, modelled(scanner, options));
  return options;
}

}  // namespace stripmlem
