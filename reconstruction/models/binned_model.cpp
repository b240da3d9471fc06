// The binned model, which counts the events and iterates on the histogram.
#include <cmath>

#include "backends/devices.hpp"
#include "common/errors/message.hpp"
#include "common/platform/machine.hpp"
#include "reconstruction/models/binned/histogram.hpp"
#include "reconstruction/models/binned/misfit.hpp"
#include "reconstruction/models/binned/projector.hpp"
#include "reconstruction/models/binned/stopping.hpp"
#include "reconstruction/models/binned/total_variation.hpp"
#include "reconstruction/models/derived.hpp"
#include "reconstruction/models/model.hpp"
#include "reconstruction/models/verdict.hpp"

namespace stripmlem {
namespace {

using namespace binned;

constexpr const char* kBackend = "simd";
constexpr int kIterationsWithPrior = 200;
constexpr int kMostWorkers = 16;  // More would wait for memory, and each has a tally per bin.
constexpr double kMergedSigmas = 0.8;
constexpr double kMostDistance = 0.01;
constexpr double kLeastKept = 0.15;  // Of a pixel's events. At a strip's end, a cut keeps a third.

void require_cpu(const Options& options) {
  if (!options.backend.empty() && options.backend != kBackend)
    refuse("the binned model runs on the CPU ({}), and not on '{}'; leave out {}", kBackend,
           options.backend, option::kBackend);
  if (matching_devices(host_devices(), options.device).empty())
    refuse("the binned model runs on the CPU, and not on '{}'; leave out {}", options.device,
           option::kDevice);
}

/// Throws InputError if the bins do not fit into the memory of every rank.
void require_memory(const Scanner& scanner, const Ranks& ranks) {
  constexpr double kBytesPerBin = 100;
  const Bins bins(scanner, scanner.gamma);
  const double weights =
      static_cast<double>(bins.angles) * scanner.rows() * bins.pixel_phases * bins.periods;
  const double bytes = ranks.on_node().parts *
                       (kBytesPerBin * static_cast<double>(bins.size()) + sizeof(float) * weights);
  if (const auto available = static_cast<double>(available_memory());
      ranks.max(bytes - available) > 0)
    refuse(
        "the binned model needs about {:.1f} GB of memory for this scanner, and {:.1f} GB "
        "are available; use {}",
        1e-9 * bytes, 1e-9 * available, option::kFiducialModel);
}

class BinnedModel final : public ImageModel {
 public:
  BinnedModel(const Scanner& scanner, const Options& options, const Efficiency& efficiency,
              const Ranks& ranks)
      : scanner_(scanner),
        ranks_(ranks),
        has_prior_(options.prior != Prior::kNone),
        scatter_(options.scatter),
        threads_(options.settings.threads),
        isa_(choose_isa(options.settings.isa)),
        kernel_(make_kernel(isa_, options.settings.bitwise)),
        plan_(scanner, Bins(scanner, scanner.gamma), threads_, efficiency),
        workers_(static_cast<int>(std::clamp<std::uint64_t>(
            available_memory() / 4 / ranks.on_node().parts / (sizeof(Tally) * plan_.bins.size()), 1,
            std::min(threads_, kMostWorkers)))),
        histogram_(plan_.bins, kernel_, workers_),
        projector_(plan_, kernel_, threads_) {}

  bool holds_events() const override { return false; }
  int most_workers() const override { return workers_; }
  void see(int worker, EventSpan events) override { histogram_.add(worker, events); }
  std::function<void()> bookmark() override { return histogram_.bookmark(threads_); }
  const Image& sensitivity() const override { return projector_.sensitivity(); }

  void correct(const Cut& cut, EventSpan delayed) override {
    std::vector<float> counts;
    if (ranks_.sum(std::uint64_t{delayed.size()}) > 0) {
      Histogram histogram(plan_.bins, kernel_, 1);
      histogram.add(0, delayed);
      std::vector<std::uint64_t> room;
      counts = sharpened(plan_.bins, shared_counts(plan_.bins, all_totals(histogram, room)),
                         plan_.bins.sharpening);
    }
    totals_ = all_totals(histogram_, room_);
    counts_ = shared_counts(plan_.bins, totals_);
    sharp_ = sharpened(plan_.bins, counts_, plan_.bins.sharpening);
    corrections_ = make_corrections(plan_.bins, scanner_.length, cut, counts, {scatter_, sharp_});
    // After a cut, the events hardly tell the outermost pixels apart, and their noise would bias
    // the total. A prior holds them together by itself.
    const Grid grid(scanner_);
    for (int& n = corrections_.merged_columns; cut != Cut{} && !has_prior_ && n < grid.cols / 2;
         ++n) {
      if (scanner_.length / 2 + grid.z(n) > kMergedSigmas * scanner_.sigma_z) break;
    }
    projector_.set_corrections(corrections_);
    projector_.set_counts(sharp_);
  }

  void judge(const Options& options, double misfit_of_sample) override {
    judge_histogram(projector_, counts_, options, scanner_.pixel, misfit_of_sample);
  }

  Image acceptance() const override {
    Image image = sensitivity_image(scanner_);
    for (std::size_t i = 0; i < image.values.size(); ++i) {
      if (sensitivity().values[i] <= kLeastKept * plan_.sensitivity.values[i]) image.values[i] = 0;
    }
    return image;
  }

  Image begin(const Options& options, Reconstruction& state) override {
    const Bins& bins = plan_.bins;
    state.is_cross_validated = !options.iterations && !has_prior_;
    state.has_prior = has_prior_;
    state.planned_iterations = options.iterations.value_or(kIterationsWithPrior);
    if (state.is_cross_validated) {
      const int best =
          best_iteration(projector_, {totals_, corrections_, options.start.value_or(sensitivity()),
                                      hidden_pixels(scanner_, acceptance()), options.poll});
      state.planned_iterations = static_cast<int>(ranks_.max(best));
      projector_.set_corrections(corrections_);
      projector_.set_counts(sharp_);
    }
    spelling_ = options.spelling;
    state.isa = isa_name(isa_);
    state.device = cpu_name();
    state.model =
        fmt::format("binned; {} x {} x {} bins", bins.m.count, bins.d.count, bins.l.count);

    if (!corrections_.factors.empty()) state.model += "; hits cut at the strips' ends";
    Image start = options.start ? *options.start : detected(projector_.flat_start(sensitivity()));
    prior_.reset();
    momentum_.reset();
    if (state.is_cross_validated) momentum_.emplace(sensitivity(), emitted(start));
    if (has_prior_) {
      const double beta =
          options.beta.value_or(0.02 * std::sqrt(static_cast<double>(start.values.size()) /
                                                 static_cast<double>(state.events)));
      state.model += fmt::format("; total variation with beta {:.3g}", beta);
      prior_.emplace(sensitivity(), beta, emitted(start), isa_, threads_);
    }
    return start;
  }

  Update iterate(const Image& rho) override {
    if (momentum_) {
      Update update = projector_.iterate(momentum_->ahead());
      momentum_->advance(emitted(update.image));
      return update;
    }
    if (!prior_) return projector_.iterate(emitted(rho));
    Update update = projector_.iterate(prior_->ahead());
    update.image = detected(prior_->smooth(emitted(std::move(update.image))));
    return update;
  }

  void finish(const Image& rho, Reconstruction& state) override {
    state.misfit = misfit(plan_.bins, counts_, projector_.expected_plain(emitted(rho))).value;
    if (prior_ && prior_->distance() > kMostDistance) {
      state.warnings.push_back(message("the run ended far from the prior's maximum: {:.0f}% of the "
                                       "events or more are not yet in place; give more {}",
                                       100 * std::min(prior_->distance(), 1.0), option::kIterations)
                                   .spelled(spelling_));
    }
  }

 private:
  Image emitted(Image rho) const { return stripmlem::emitted(std::move(rho), sensitivity()); }
  Image detected(Image activity) const {
    return stripmlem::detected(std::move(activity), sensitivity());
  }

  /// Those of all ranks, which may be in `room`.
  std::span<const std::uint64_t> all_totals(Histogram& histogram,
                                            std::vector<std::uint64_t>& room) const {
    const std::span<const std::uint64_t> own = histogram.totals(threads_);
    if (ranks_.count() == 1) return own;
    room.assign(own.begin(), own.end());
    ranks_.add_up(room);
    return room;
  }

  Scanner scanner_;
  const Ranks& ranks_;
  bool has_prior_;
  double scatter_;
  int threads_;
  Isa isa_;
  Kernel kernel_;
  BinnedPlan plan_;
  int workers_;
  Histogram histogram_;
  Projector projector_;
  Corrections corrections_;
  std::vector<std::uint64_t> room_;
  std::span<const std::uint64_t> totals_;  ///< Of all ranks.
  std::vector<float> counts_, sharp_;
  std::optional<Momentum> momentum_;
  Spelling spelling_ = Spelling::kCpp;
  std::optional<TotalVariation> prior_;
};

}  // namespace

std::unique_ptr<ImageModel> make_binned_model(const Scanner& scanner, const Options& options,
                                              const Efficiency& efficiency, const Ranks& ranks) {
  require_cpu(options);
  // For the cheaper model, bins_needed() has asked all ranks, and one of them may come here alone.
  if (options.model) require_memory(scanner, ranks);
  return std::make_unique<BinnedModel>(scanner, options, efficiency, ranks);
}

std::optional<std::size_t> bins_needed(const Scanner& scanner, const Ranks& ranks) try {
  require_memory(scanner, ranks);
  return Bins(scanner, scanner.gamma).size();
} catch (const InputError&) {
  return std::nullopt;
}

std::optional<Option> binned_option(const Scanner& scanner, const Options& options) {
  for (const auto& [is_given, name] : {std::pair{options.gamma.value_or(0) != 0, option::kGamma},
                                       {options.prior != Prior::kNone, option::kPrior},
                                       {options.attenuation.has_value(), option::kAttenuation},
                                       {options.delayed.has_value(), option::kDelayed},
                                       {scanner.has_strip_size(), option::kStripSize},
                                       {options.scatter > 0, option::kScatter}}) {
    if (is_given) return name;
  }
  return std::nullopt;
}

}  // namespace stripmlem
