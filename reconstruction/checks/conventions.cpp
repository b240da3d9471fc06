#include "reconstruction/checks/conventions.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "common/platform/workers.hpp"
#include "reconstruction/checks/offsets.hpp"

namespace stripmlem {
namespace {

constexpr std::size_t kLeastEvents = 400;
// Limits of the misfit. Scatter, random events and the trial's own coarseness all add to it.
constexpr double kWell = 0.08;
constexpr double kMostLeft = 0.35;  // A remedy leaves at most this share of the misfit.
constexpr double kMostFar = 0.03;   // Of the events, beyond the strips.
constexpr double kLeastGain = 30;   // Of χ², from three fitted offsets. Chance gives about 10.
constexpr double kFwhmOverSigma = 2.3548;

/// A guess at how the events were written: the factors that would correct them, and their errors.
struct Convention {
  double z_u = 1, z_d = 1, dl = 1, errors = 1;
  const char* dl_is = "";
};

std::vector<Convention> conventions() {
  std::vector<Convention> all = {{.z_d = -1}};
  for (Convention one : {
           Convention{},
           {.dl = 2, .dl_is = "half the difference of the distances"},
           {.dl = 0.5, .dl_is = "twice the difference of the distances"},
           {.dl = kMillimetresPerPicosecond, .dl_is = "a time in ps"},
           {.dl = 1000 * kMillimetresPerPicosecond, .dl_is = "a time in ns"},
           {.dl = 10, .dl_is = "in cm"},
           {.z_u = 10, .z_d = 10, .dl = 10},
       }) {
    if (one.dl != 1) all.push_back(one);
    one.dl = -one.dl;
    all.push_back(one);
  }
  all.push_back({.errors = 1 / kFwhmOverSigma});
  return all;
}

Message advice(const Convention& best, const Scanner& scanner, double dl_scale) {
  const auto number = [](double x) { return fmt::format("{:.6g}", x); };
  if (best.errors != 1) {
    return message(
        "the errors given are too large for these events, which fit far better with {:.3g} and "
        "{:.3g} mm; "
        "{} and {} are standard deviations, so divide a FWHM by 2.355",
        best.errors * scanner.sigma_z, best.errors * scanner.sigma_dl, option::kSigmaZ,
        option::kSigmaDl);
  }
  if (best.z_d < 0) {
    return message(
        "the events fit far better if z runs the other way on one strip; change the sign of z_d, "
        "or of z_u");
  }
  // The scale of Δl that the user has to give, and whether its sign changes.
  const double size = std::abs(best.dl / best.z_u) * dl_scale;
  Message finding;
  if (best.z_u != 1) {
    finding = message(
        "the events fit far better if all three values are in cm; multiply them by 10, or read "
        "them with {}",
        option::kUnitCm);
  } else if (size != dl_scale) {
    const auto remedy = option::kDlScale(number(size));
    finding = dl_scale != 1
                  ? message("the events fit far better with {}", remedy)
                  : message("the events fit far better if dl is {}; give {}", best.dl_is, remedy);
  }
  if (best.dl > 0) return finding;
  return message(
      "{} fit far better if z_u and z_d are exchanged, or if dl has the other sign. The data "
      "cannot tell "
      "which it is, and the wrong remedy turns the image upside down. If z_u is not the hit on the "
      "upper strip, exchange the two. If dl is not the distance to the upper hit minus that to the "
      "lower, give {}",
      std::abs(best.dl) == 1 ? message("the events") : message("{}. Then they also", finding),
      option::kDlScale(number(-size)));
}

/// `found` is on top of the offsets that were given.
Message offset_advice(const Calibration& found, const Options& options) {
  const Message dl = option::kDlOffset(fmt::format("{:g}", options.dl_offset + found.dl_offset));
  const Message z = option::kZOffsets.pair(options.z_offsets[0] + found.z_offsets[0],
                                           options.z_offsets[1] + found.z_offsets[1]);
  const Message delay =
      message("dl is off by about {:g} mm, as after a delay of {:.0f} ps between the strips",
              -found.dl_offset, std::abs(found.dl_offset) / kMillimetresPerPicosecond);
  const Message shift = message("z_u and z_d are off by about {:g} and {:g} mm",
                                0 - found.z_offsets[0], 0 - found.z_offsets[1]);
  const bool has_dl = found.dl_offset != 0;
  const bool has_z = found.z_offsets != Calibration{}.z_offsets;
  return message("the events fit far better if {}. That misplaces the image; give {}",
                 !has_z    ? delay
                 : !has_dl ? shift
                           : message("{}, and {}", delay, shift),
                 !has_z    ? dl
                 : !has_dl ? z
                           : message("{} and {}", dl, z));
}

/// Whether Δl has one sign only, and ends at 0 more abruptly than its error allows. `sigma` is 0 if
/// that error is in doubt.
bool is_folded(EventSpan events, double sigma) {
  if (std::ranges::any_of(events, [](const Event& e) { return e.dl < 0; }) ==
      std::ranges::any_of(events, [](const Event& e) { return e.dl > 0; })) {
    return false;
  }
  std::vector<float> sizes;
  for (const Event& e : events) sizes.push_back(std::abs(e.dl));
  std::ranges::sort(sizes);
  // A Gaussian's tail, which grows steeply, would have put some of these beyond 0.
  const std::size_t nearest =
      std::min(sizes.size() / 2, std::max<std::size_t>(400, sizes.size() / 50));
  return sigma > 0 ? 2 * sizes[sizes.size() / 200 + 100] < sigma
                   : 2 * sizes[nearest / 3] <= sizes[nearest];
}

/// Throws InputError if many hits lie where no error can have taken them.
void refuse_far_hits(const Scanner& scanner, EventSpan sample) {
  const double limit = scanner.length / 2 + 3 * scanner.sigma_z;
  const double share =
      static_cast<double>(std::ranges::count_if(
          sample,
          [&](const Event& e) { return std::max(std::abs(e.z_u), std::abs(e.z_d)) > limit; })) /
      static_cast<double>(sample.size());
  if (share > kMostFar)
    refuse(
        "{:.0f}% of the events have a hit more than 3 sigma beyond the strips' ends; check {} "
        "and {}",
        100 * share, option::kLength, option::kSigmaZ);
}

}  // namespace

double check_conventions(const Scanner& scanner, const Samples& samples, const Options& options,
                         const Efficiency& efficiency) {
  const EventSpan sample = samples.events;
  if (sample.size() < kLeastEvents) return 0;
  const std::optional<SampleFit> trial = SampleFit::of(scanner, options, efficiency);
  const double given = trial ? trial->misfit(samples, 1, kWell, options.settings.threads) : 0;
  const bool fits = trial && given < kWell + trial->uncertainty(samples);
  if (is_folded(sample, fits ? scanner.sigma_dl : 0)) {
    refuse(
        "dl has one sign in all events, as if the hits were in the order of their arrival, which "
        "leaves half of "
        "the image empty; the hits must be ordered by strip, with z_u on the upper one, and dl "
        "must keep its sign");
  }
  if (!trial || fits) {
    refuse_far_hits(scanner, sample);
    return 0;
  }

  const std::vector<Convention> guesses = conventions();
  std::vector<double> misfits(guesses.size());
  for_each_task(
      options.settings.threads, static_cast<int>(guesses.size()), [&](int /*worker*/, int i) {
        const Convention& c = guesses[i];
        const Samples corrected = samples.changed([&](const Event& e) {
          return Event{static_cast<float>(c.z_u * e.z_u), static_cast<float>(c.z_d * e.z_d),
                       static_cast<float>(c.dl * e.dl)};
        });
        misfits[i] = trial->misfit(corrected, c.errors, 0, 1);
      });
  // Smaller errors hide many a mistake, so they come last. A source at y = 0 fits either sign of
  // Δl, and the first is taken. If other guesses tie, the events do not tell which is right.
  const double limit =
      std::min({kWell, kMostLeft * given, std::hypot(1.2 * std::ranges::min(misfits), 0.03)});
  std::vector<Convention> fitting;
  for (std::size_t i = 0; i < guesses.size(); ++i) {
    if (misfits[i] < limit) fitting.push_back(guesses[i]);
  }
  const auto is_rival = [&](const Convention& c) {
    return c.errors == 1 && (c.z_d != fitting[0].z_d || std::abs(c.dl) != std::abs(fitting[0].dl));
  };
  const bool is_told = !fitting.empty() && std::ranges::none_of(fitting, is_rival);
  if (fitting.empty() || fitting[0].errors != 1) {
    const auto [offsets, misfit] = fit_offsets(*trial, samples, options.settings.threads);
    const double gain = static_cast<double>(sample.size()) * (given * given - misfit * misfit);
    if (offsets != Calibration{} && gain > kLeastGain &&
        misfit < std::min(kWell, kMostLeft * given))
      throw InputError(offset_advice(offsets, options));
  }
  if (is_told) throw InputError(advice(fitting[0], scanner, options.dl_scale));
  refuse_far_hits(scanner, sample);
  return given;
}

}  // namespace stripmlem
