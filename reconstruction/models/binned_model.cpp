// The binned model, which counts the events and iterates on the histogram.
#include <cmath>

#include "backends/devices.hpp"
#include "common/errors/message.hpp"
#include "common/platform/machine.hpp"
#include "reconstruction/models/binned/histogram.hpp"
#include "reconstruction/models/binned/misfit.hpp"
#include "reconstruction/models/binned/projector.hpp"
#include "reconstruction/models/binned/total_variation.hpp"
#include "reconstruction/models/derived.hpp"
#include "reconstruction/models/model.hpp"

namespace stripmlem {
namespace {

using namespace binned;

constexpr const char* kBackend = "simd";
constexpr int kMostWorkers = 16;  // More would wait for memory, and each has a tally per bin.
constexpr double kMostDistance = 0.01;

void require_cpu(const Options& options) {
  if (!options.backend.empty() && options.backend != kBackend)
    refuse(
        "the binned model runs on the CPU's vectors ({}), and not on '{}'; leave out {}, or use {}",
        kBackend, options.backend, option::kBackend, option::kPaperModel);
  if (matching_devices(host_devices(), options.device).empty())
    refuse("the binned model runs on the CPU, and not on '{}'; leave out {}, or use {}",
           options.device, option::kDevice, option::kPaperModel);
}

/// Returns the bins, unless they do not fit into memory.
Bins fitting_bins(const Scanner& scanner, double gamma, const Ranks& ranks) {
  constexpr double kBytesPerBin = 100;
  const Bins bins(scanner, gamma);
  const double weights =
      static_cast<double>(bins.nodes) * scanner.rows() * bins.pixel_phases * bins.periods;
  const double bytes = ranks.on_node().parts *
                       (kBytesPerBin * static_cast<double>(bins.size()) + sizeof(float) * weights);
  if (const auto available = static_cast<double>(available_memory()); bytes > available)
    refuse(
        "the binned model needs about {:.1f} GB of memory for this scanner, and {:.1f} GB "
        "are available; use {}",
        1e-9 * bytes, 1e-9 * available, option::kPaperModel);
  return bins;
}

class BinnedModel final : public ImageModel {
 public:
  BinnedModel(const Scanner& scanner, const Options& options, const Ranks& ranks)
      : ranks_(ranks),
        threads_(options.settings.threads),
        isa_(choose_isa(options.settings.isa)),
        kernel_(make_kernel(isa_, options.settings.bitwise)),
        plan_(scanner, fitting_bins(scanner, options.gamma, ranks), threads_),
        workers_(static_cast<int>(std::clamp<std::uint64_t>(
            available_memory() / 4 / ranks.on_node().parts / (sizeof(Tally) * plan_.bins.size()), 1,
            std::min(threads_, kMostWorkers)))),
        histogram_(plan_.bins, kernel_, workers_),
        projector_(plan_, kernel_, threads_) {}

  bool holds_events() const override { return false; }
  int most_workers() const override { return workers_; }
  void see(int worker, EventSpan events) override { histogram_.add(worker, events); }
  std::function<void()> bookmark() override { return histogram_.bookmark(threads_); }
  const Image& sensitivity() const override { return plan_.sensitivity; }

  Image begin(const Options& options, Reconstruction& state) override {
    const Bins& bins = plan_.bins;
    std::span<const std::uint64_t> totals = histogram_.totals(threads_);
    std::vector<std::uint64_t> of_all_ranks;
    if (ranks_.count() > 1) {
      of_all_ranks.assign(totals.begin(), totals.end());
      ranks_.add_up(of_all_ranks);
      totals = of_all_ranks;
    }
    counts_ = shared_counts(bins, totals);
    sharp_ = sharpened(bins, counts_, bins.sharpening);
    projector_.set_counts(sharp_);
    spelling_ = options.spelling;
    state.backend = kBackend;
    state.isa = isa_name(isa_);
    state.device = cpu_name();
    state.model =
        fmt::format("binned; {} x {} x {} bins", bins.m.count, bins.d.count, bins.l.count);
    if (options.gamma != 0) state.model += fmt::format(", gamma {:g}", options.gamma);

    const Image& start = options.start ? *options.start : plan_.sensitivity;
    prior_.reset();
    if (options.prior == Prior::kTotalVariation) {
      const double beta =
          options.beta.value_or(0.02 * std::sqrt(static_cast<double>(start.values.size()) /
                                                 static_cast<double>(state.events)));
      state.model += fmt::format("; total variation with beta {:.3g}", beta);
      prior_.emplace(plan_.sensitivity, beta, emitted(start), isa_, threads_);
    }
    return start;
  }

  Update iterate(const Image& rho) override {
    if (!prior_) return projector_.iterate(emitted(rho));
    Update update = projector_.iterate(prior_->ahead());
    update.image = prior_->smooth(emitted(std::move(update.image)));
    for (std::size_t i = 0; i < rho.values.size(); ++i)
      update.image.values[i] *= plan_.sensitivity.values[i];
    return update;
  }

  void finish(Reconstruction& state) override {
    // The noise of the sharpened counts depends on how dense they are, so the plain ones are
    // judged.
    const Bins& bins = plan_.bins;
    state.misfit =
        misfit(bins, counts_,
               sharpened(bins, projector_.expected(emitted(state.image)), -bins.sharpening));
    if (prior_ && prior_->distance() > kMostDistance) {
      state.warnings.push_back(message("the run ended far from the prior's maximum: {:.0f}% of the "
                                       "events or more are not yet in place; give more {}",
                                       100 * std::min(prior_->distance(), 1.0), option::kIterations)
                                   .spelled(spelling_));
    }
  }

 private:
  Image emitted(Image rho) const { return stripmlem::emitted(std::move(rho), plan_.sensitivity); }

  const Ranks& ranks_;
  int threads_;
  Isa isa_;
  Kernel kernel_;
  Plan plan_;
  int workers_;
  Histogram histogram_;
  Projector projector_;
  std::vector<float> counts_, sharp_;
  Spelling spelling_ = Spelling::kCpp;
  std::optional<TotalVariation> prior_;
};

}  // namespace

std::unique_ptr<ImageModel> make_binned_model(const Scanner& scanner, const Options& options,
                                              const Ranks& ranks) {
  require_cpu(options);
  return std::make_unique<BinnedModel>(scanner, options, ranks);
}

}  // namespace stripmlem
