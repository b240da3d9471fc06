#include "reconstruction/models/list_model.hpp"

#include "backends/choice.hpp"
#include "backends/devices.hpp"
#include "backends/list.hpp"
#include "common/errors/message.hpp"
#include "common/platform/machine.hpp"
#include "reconstruction/models/derived.hpp"

namespace stripmlem {
namespace {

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

}  // namespace

ListModel::ListModel(const Scanner& scanner, SystemModel model, int threads, const Ranks& ranks)
    : scanner_(scanner),
      is_fiducial_(model == SystemModel::kFiducial),
      ranks_(ranks),
      sensitivity_(sensitivity_image(scanner, model, threads)) {}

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
    if (events_.data() != owned_.data()) owned_.assign(events_.begin(), events_.end());
    owned_.insert(owned_.end(), piece.events.begin(), piece.events.end());
  }
  if (is_fiducial_) left_out_ += cut_to_fiducial(scanner_, owned_, events_.size());
  events_ = owned_;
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
  if (is_fiducial_) {
    state.left_out = left_out();
    judge_cut(options, state);
    state.model = fmt::format("fiducial; {} events left out, with a hit beyond {:g} mm",
                              state.left_out, fiducial_reach(scanner_));
  }
  const Job job{scanner_, events_, options.settings, options.planned_iterations(), ranks_};
  const Choice choice = options.backend.empty() ? choose_backend(options.device, job)
                                                : named_backend(options, ranks_);
  check_memory(events_.size() * ranks_.on_node().parts,
               bytes_per_event(*choice.info, options.settings));
  Settings settings = options.settings;
  settings.device = choice.device;
  set_up(*choice.info, settings);
  state.backend = choice.info->name;
  state.device = choice.info->devices().at(choice.device).name;
  state.isa = placement().isa;
  return options.start ? *options.start : start();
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

std::unique_ptr<ImageModel> make_list_model(const Scanner& scanner, const Options& options,
                                            const Ranks& ranks) {
  check(scanner);
  if (options.gamma != 0)
    refuse("{} needs {}; the other models neglect it", option::kGamma, option::kBinnedModel);
  if (options.prior != Prior::kNone) refuse("{} needs {}", option::kPrior, option::kBinnedModel);
  named_backend(options, ranks);  // A refusal comes before the events are read.
  return std::make_unique<ListModel>(scanner, options.model, options.settings.threads, ranks);
}

}  // namespace stripmlem
