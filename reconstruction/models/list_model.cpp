// The paper's model and the fiducial one, which hold the events and run on any back end.
#include "backends/choice.hpp"
#include "backends/devices.hpp"
#include "backends/list.hpp"
#include "common/errors/message.hpp"
#include "common/iteration.hpp"
#include "common/platform/machine.hpp"
#include "reconstruction/models/derived.hpp"
#include "reconstruction/models/model.hpp"
#include "reconstruction/models/verdict.hpp"

namespace stripmlem {
namespace {

constexpr int kIterations = 25;

/// The back end that the options name, or the one that is expected to be chosen.
Choice named_backend(const Options& options, const Ranks& ranks) {
  const BackendInfo& info =
      options.backend.empty() ? fastest_backend(options.device) : find_backend(options.backend);
  const std::vector<int> devices = required_devices(info, options.device);
  if (options.settings.bitwise) require_bitwise(info);
  return {&info, device_for_rank(info.devices(), devices, ranks)};
}

/// Throws InputError if the fiducial cut leaves nothing, and warns if it leaves little.
void judge_cut(const Options& options, Reconstruction& state) {
  if (state.left_out == state.events)
    refuse("the fiducial model leaves out every event; check {} and the events' unit, or use {}",
           option::kLength, option::kPaperModel);
  if (2 * state.left_out <= state.events) return;
  const double share = static_cast<double>(state.left_out) / static_cast<double>(state.events);
  state.warnings.push_back(
      message("{:.1f}% of the events are left out by the fiducial model; check {} and {}",
              100 * share, option::kLength, option::kSigmaZ)
          .spelled(options.spelling));
}

class ListModel final : public ImageModel {
 public:
  ListModel(const Scanner& scanner, const Options& options, const Ranks& ranks)
      : scanner_(scanner),
        is_fiducial_(options.model != SystemModel::kPaper),
        checks_(options.check),
        ranks_(ranks),
        sensitivity_(is_fiducial_ ? fiducial_sensitivity(scanner, options.settings.threads)
                                  : sensitivity_image(scanner)) {}

  bool holds_events() const override { return true; }
  void expect_stream() override { refuse("{} needs {}", option::kEvery, option::kBinnedModel); }
  void keep(const EventPiece& piece) override;
  void erase_if(const std::function<bool(const Event&)>& is_unwanted) override;
  std::function<void()> bookmark() override;
  void correct(const Cut& cut, EventSpan delayed) override;
  void judge(const Options& options, double misfit) override { judge_sample(misfit, options); }
  const Image& sensitivity() const override { return sensitivity_; }
  Image begin(const Options& options, Reconstruction& state) override;
  Update iterate(const Image& rho) override;
  void finish(const Image& /*rho*/, Reconstruction& state) override {
    state.isa = backend_.value().placement().isa;
  }

 private:
  void own() {
    if (events_.data() == owned_.data()) return;
    check_memory(events_.size(), sizeof(Event));
    owned_.assign(events_.begin(), events_.end());
  }

  Scanner scanner_;
  bool is_fiducial_, checks_;
  const Ranks& ranks_;
  Image sensitivity_;
  Events owned_;
  EventSpan events_;  ///< Those, or lent ones.
  std::uint64_t left_out_ = 0;
  std::optional<JointBackend> backend_;
};

void ListModel::keep(const EventPiece& piece) {
  backend_.reset();
  const auto is_kept = [reach = is_fiducial_ ? fiducial_reach(scanner_) : 0](const Event& e) {
    return is_fiducial(e, reach);
  };
  if (events_.empty() && piece.owner != nullptr) {
    owned_ = std::move(*piece.owner);
  } else if (events_.empty() && piece.is_lent &&
             (!is_fiducial_ || std::ranges::all_of(piece.events, is_kept))) {
    events_ = piece.events;
    return;
  } else {
    check_memory(piece.events.size(), sizeof(Event));
    own();
    owned_.insert(owned_.end(), piece.events.begin(), piece.events.end());
  }
  if (is_fiducial_) left_out_ += cut_to_fiducial(scanner_, owned_, events_.size());
  events_ = owned_;
}

void ListModel::erase_if(const std::function<bool(const Event&)>& is_unwanted) {
  backend_.reset();
  own();
  std::erase_if(owned_, is_unwanted);
  events_ = owned_;
}

void ListModel::correct(const Cut& cut, EventSpan /*delayed*/) {
  if (is_fiducial_ && checks_ && !suits_fiducial_model(scanner_, cut))
    refuse(
        "the hits were cut {:.0f} mm from the middle of a strip, and the fiducial model needs "
        "them up to {:g} mm; use {}",
        cut.nearest(), fiducial_reach(scanner_), option::kBinnedModel);
}

std::function<void()> ListModel::bookmark() {
  return [this, size = events_.size(), left_out = left_out_] {
    if (events_.data() == owned_.data()) owned_.resize(size);
    events_ = events_.first(size);
    left_out_ = left_out;
  };
}

Image ListModel::begin(const Options& options, Reconstruction& state) {
  backend_.reset();
  state.model = "paper";
  if (is_fiducial_) {
    const std::uint64_t cut = ranks_.sum(left_out_);
    state.left_out += cut;
    judge_cut(options, state);
    state.model = fmt::format("fiducial; {} events left out, with a hit beyond {:g} mm", cut,
                              fiducial_reach(scanner_));
  }
  if (scanner_.gamma != 0) state.model += "; gamma neglected";
  state.planned_iterations = options.iterations.value_or(kIterations);
  const Job job{scanner_, events_, options.settings, state.planned_iterations, ranks_};
  const Choice choice = options.backend.empty() ? choose_backend(options.device, job)
                                                : named_backend(options, ranks_);
  check_memory(events_.size() * ranks_.on_node().parts,
               bytes_per_event(*choice.info, options.settings));
  Settings settings = options.settings;
  settings.device = choice.device;
  backend_.emplace(*choice.info, scanner_, events_, settings, ranks_);
  state.backend = choice.info->name;
  state.device = choice.info->devices().at(choice.device).name;
  state.isa = backend_->placement().isa;
  return options.start ? *options.start : is_fiducial_ ? sensitivity_ : scanner_.image(1);
}

Update ListModel::iterate(const Image& rho) {
  if (!is_fiducial_) return backend_.value().iterate(rho);
  // The back end gets the activity, and what it returns is the next ρ′.
  Update update = backend_.value().iterate(emitted(rho, sensitivity_));
  double expected = 0;
  for (std::size_t i = 0; i < rho.values.size(); ++i)
    expected += sensitivity_.values[i] > 0 ? rho.values[i] : 0;
  update.log_likelihood -= expected;
  return update;
}

}  // namespace

std::unique_ptr<ImageModel> make_list_model(const Scanner& scanner, const Options& options,
                                            const Ranks& ranks) {
  check(scanner);
  if (const std::optional<Option> name = binned_option(scanner, options))
    refuse("{} needs {}", *name, option::kBinnedModel);
  named_backend(options, ranks);  // A refusal comes before the events are read.
  return std::make_unique<ListModel>(scanner, options, ranks);
}

}  // namespace stripmlem
