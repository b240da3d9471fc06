// What a reconstruction takes, and what it gives.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "common/backend.hpp"
#include "reconstruction/models/fiducial.hpp"

namespace stripmlem {

enum class Prior { kNone, kTotalVariation };

/// "none" or "tv". Throws InputError for anything else.
Prior find_prior(const std::string& name);

struct Options {
  /// By default the binned one. It is the fiducial one if `backend` or `device` asks for a
  /// list-mode kernel, or if the events are few for a very large histogram (docs/models.md).
  std::optional<SystemModel> model;
  /// Of plain MLEM. By default cross-validation stops MLEM with momentum. With a prior they are
  /// 200, and in the list-mode models 25. With 0, the result has only `sensitivity` and `direct`.
  std::optional<int> iterations;
  std::optional<Image> start;  ///< The `image` of an earlier result.
  double dl_scale = 1;         ///< Each Δl is multiplied by this.
  bool direct = false;         ///< Whether to make Reconstruction::direct.

  // These three need the binned model.
  std::optional<double> gamma;  ///< The errors' correlation in 1/mm², in place of the scanner's.
  Prior prior = Prior::kNone;
  std::optional<double> beta;  ///< The prior's weight. By default it follows the number of events.

  std::string backend;  ///< By default, the one that will finish first.
  std::string
      device;  ///< A number, "cpu", "gpu" or a part of a name. It replaces Settings::device.
  Settings settings;
  Spelling spelling = Spelling::kCpp;  ///< Of the options that warnings name.

  /// In mm. These are added to each Δl, after `dl_scale`, and to each z_u and z_d.
  double dl_offset = 0;
  std::array<double, 2> z_offsets = {0, 0};

  // These two need the binned model too.
  std::optional<Image> attenuation;  ///< μ in 1/mm.
  /// This rank's share of the delayed window's events. They must outlive the reconstruction.
  std::optional<EventSpan> delayed;

  /// Whether events that would give a wrong image are refused, and failed fits left out.
  bool check = true;
  // And so do these two.
  std::optional<double> source_thickness;  ///< In mm. It goes with the scanner's strip size.
  double scatter = 0;  ///< The share of scattered events among those that are no randoms.
  /// A larger misfit is refused. By default it is 0.04, 0.08 with `scatter`, and 0.3 in list mode.
  std::optional<double> max_misfit;

  /// Called often while the fit is judged and cross-validation runs. It may throw to end that.
  std::function<void()> poll;
};

/// The state after an iteration. The counts are those of all ranks.
struct Reconstruction {
  Image image;        ///< Detected events per pixel, ρ′.
  Image activity;     ///< Emissions per pixel.
  Image sensitivity;  ///< The model's own.
  Image direct;       ///< The histogram of the events' point estimates.

  int iteration = 0, planned_iterations = 0;
  /// Whether that chose the planned iterations, which then have momentum.
  bool is_cross_validated = false;
  bool has_prior = false;
  double log_likelihood = 0;  ///< Of the image that went into the iteration.
  std::uint64_t events = 0;
  std::uint64_t used = 0;      ///< Events that reach a pixel that is not 0.
  std::uint64_t unused = 0;    ///< Events that reach no such pixel.
  std::uint64_t left_out = 0;  ///< Failed fits, clamped hits and events that the model cuts.
  /// Pixels of `activity` left at 0, as the scanner can hardly see them.
  std::uint64_t hidden = 0;
  /// The binned model's, after the last iteration: about the share of events that it cannot
  /// explain.
  std::optional<double> misfit;

  /// For people: what the model did, what it corrected for, and why the run stops.
  std::string model, corrections, stop;
  std::string backend, isa, device;  ///< The binned model has no back end.
  /// If this is not empty, it says why `activity` would be wrong, and `activity` is all NaN.
  std::string why_no_activity;
  double setup_seconds = 0, seconds = 0;
  /// Each names a cause and a remedy. The list grows at its end during a run.
  std::vector<std::string> warnings;
};

}  // namespace stripmlem
