// The default for a very large histogram. The binned model's cost follows its bins, and the
// fiducial model's its events. So the events are held until there are enough for the binned one.
#include "reconstruction/models/model.hpp"

namespace stripmlem {
namespace {

/// An event costs the fiducial model about as much as 5 bins cost the binned one. The binned one is
/// the better model, so it may take three times as long.
constexpr std::size_t kBinsPerEvent = 16;

class CheaperModel final : public ImageModel {
 public:
  CheaperModel(const Scanner& scanner, const Options& options, const Ranks& ranks)
      : scanner_(scanner),
        options_(options),
        ranks_(ranks),
        enough_(bins_needed(scanner, ranks).value() / kBinsPerEvent) {}

  bool holds_events() const override { return false; }
  int most_workers() const override { return binned_ ? binned_->most_workers() : 1; }
  void expect_stream() override { change_to_binned(); }
  void see(int worker, EventSpan events) override {
    if (binned_) return binned_->see(worker, events);
    held_.insert(held_.end(), events.begin(), events.end());
  }
  void keep(const EventPiece& /*piece*/) override {
    fiducial_.reset();
    if (held_.size() >= enough_) change_to_binned();
  }
  std::function<void()> bookmark() override {
    if (binned_) return binned_->bookmark();
    return [this, held = held_] {
      binned_.reset();
      fiducial_.reset();
      held_ = held;
    };
  }

  void correct(const Cut& cut, EventSpan delayed) override {
    fiducial_.reset();
    if (ranks_.sum(std::uint64_t{binned_ ? enough_ : held_.size()}) >= enough_ ||
        !suits_fiducial_model(scanner_, cut)) {
      change_to_binned();
    } else {
      fiducial_ = make_list_model(scanner_, options_, ranks_);
      fiducial_->keep({.events = held_});
    }
    chosen().correct(cut, delayed);
  }
  void judge(const Options& options, double misfit) override { chosen().judge(options, misfit); }
  const Image& sensitivity() const override { return chosen().sensitivity(); }
  Image acceptance() const override { return chosen().acceptance(); }
  Image begin(const Options& options, Reconstruction& state) override {
    return chosen().begin(options, state);
  }
  Update iterate(const Image& rho) override { return chosen().iterate(rho); }
  void finish(const Image& rho, Reconstruction& state) override { chosen().finish(rho, state); }

 private:
  ImageModel& chosen() const { return binned_ ? *binned_ : *fiducial_; }

  void change_to_binned() {
    if (binned_) return;
    binned_ = make_binned_model(scanner_, options_, {}, ranks_);
    binned_->see(0, std::exchange(held_, {}));
  }

  const Scanner& scanner_;
  const Options& options_;
  const Ranks& ranks_;
  std::uint64_t enough_;
  Events held_;
  std::unique_ptr<ImageModel> binned_, fiducial_;
};

}  // namespace

std::unique_ptr<ImageModel> make_cheaper_model(const Scanner& scanner, const Options& options,
                                               const Ranks& ranks) {
  return std::make_unique<CheaperModel>(scanner, options, ranks);
}

}  // namespace stripmlem
