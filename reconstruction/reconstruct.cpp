#include "reconstruction/reconstruct.hpp"

#include <cmath>
#include <limits>

#include "common/errors/message.hpp"
#include "common/iteration.hpp"
#include "common/platform/crowding.hpp"
#include "common/platform/machine.hpp"
#include "common/platform/stopwatch.hpp"
#include "reconstruction/checks/conventions.hpp"
#include "reconstruction/checks/rim.hpp"
#include "reconstruction/intake.hpp"
#include "reconstruction/models/derived.hpp"

namespace stripmlem {
namespace {

constexpr std::uint64_t kAll = std::numeric_limits<std::uint64_t>::max();
constexpr double kMostUnused = 0.01;
constexpr std::uint64_t kEventsToTellUnit = 100;

struct NothingUsed : InputError {
  using InputError::InputError;
};

Options checked(Options options, const Scanner& scanner, const Ranks& ranks) {
  check_sizes(scanner);
  check(options.settings);
  Settings& settings = options.settings;
  settings.threads =
      std::min(settings.threads > 0 ? settings.threads : ranks.threads(), thread_limit());
  if (options.planned_iterations() < 0) refuse("{} is negative", option::kIterations);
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
  ranks.require_same("options",
                     fmt::format("model {}, {} iterations, dl scale {}, gamma {}, prior {}, beta "
                                 "{}, bitwise {}, direct {}, offsets {} and {}",
                                 static_cast<int>(options.model), options.planned_iterations(),
                                 options.dl_scale, options.gamma, static_cast<int>(options.prior),
                                 options.beta.value_or(0), settings.bitwise, options.direct,
                                 options.dl_offset, listed(options.z_offsets, ",")));
  return options;
}

}  // namespace

Prior find_prior(const std::string& name) {
  if (name == "none") return Prior::kNone;
  if (name == "tv") return Prior::kTotalVariation;
  refuse("{} is '{}'; choose from: none, tv", option::kPrior, name);
}

class Reconstructor::Implementation {
 public:
  Implementation(const Scanner& scanner, Options options, const Ranks& ranks)
      : scanner_(scanner),
        ranks_(ranks),
        options_(checked(std::move(options), scanner, ranks)),
        model_((options_.model == SystemModel::kBinned ? make_binned_model : make_list_model)(
            scanner, options_, ranks)),
        intake_(scanner_, options_, ranks, *model_),
        arrays_(scanner, {.name = "the events", .is_file = false, .unit_is_stated = true}) {}

  /// Runs `work` so that its error is that of all ranks.
  void call(const std::function<void()>& work) { ranks_.together(work); }

  void add(EventSpan events, bool is_lent) {
    // A first look, so that nothing of a refused piece is counted.
    if (!is_lent)
      Survey(arrays_).add_calibrated(events, calibration_of(options_), options_.settings.threads);
    running_ = false;
    const auto take = [&] {
      for (std::size_t first = 0, size = 0; first < events.size(); first += size) {
        size = std::min<std::uint64_t>(piece_events(), events.size() - first);
        intake_.take({.events = events.subspan(first, size), .first = first, .is_lent = is_lent},
                     arrays_);
      }
    };
    is_lent ? all_or_none(take) : take();
  }

  void read(EventFiles& files, std::uint64_t every,
            const std::function<void(const Reconstruction&)>& show) {
    if (every != kAll && model_->holds_events())
      refuse("{} needs {}", option::kEvery, option::kBinnedModel);
    if (every != kAll && ranks_.count() > 1) refuse("{} needs a single rank", option::kEvery);
    running_ = false;
    if (strips_) files.require_geometry(strips_);
    all_or_none([&] { read_files(files, every, show); });
    strips_ = files.geometry();
    notes_.insert(notes_.end(), files.warnings().begin(), files.warnings().end());
  }

  void read_files(EventFiles& files, std::uint64_t every,
                  const std::function<void(const Reconstruction&)>& show) {
    for (std::size_t file = 0; file < files.size() && (file == 0 || !files.is_stopped()); ++file) {
      std::optional<Survey> survey;
      const Pace pace = surveyed({piece_events(), every != kAll}, scanner_, options_.dl_scale);
      files.read(file, pace, [&](const Origin& origin, EventPiece piece) {
        if (!survey) survey.emplace(scanner_, origin);
        while (piece.events.size() >= every - intake_.events() % every) {
          const std::size_t size = every - intake_.events() % every;
          intake_.take({.events = piece.events.first(size), .first = piece.first}, *survey);
          piece = {.events = piece.events.subspan(size), .first = piece.first + size};
          if (survey->events() >= kEventsToTellUnit) survey->check_unit(ranks_);
          if (run_if_any_is_used()) show(state_);
        }
        intake_.take(piece, *survey);
      });
      if (survey) survey->check_unit(ranks_);
    }
  }

  void begin() {
    const Stopwatch watch;
    running_ = false;
    arrays_.check_unit(ranks_);
    state_ = {.events = ranks_.sum(intake_.events()), .warnings = notes_};
    if (state_.events == 0) throw InputError("there are no events");
    state_.direct = intake_.direct();
    state_.sensitivity = model_->sensitivity();
    if (options_.planned_iterations() == 0) return;

    if (state_.events >= 2 * events_of_convention_) {
      convention_ = convention_warning(scanner_, intake_.sample(), options_);
      events_of_convention_ = state_.events;
    }
    warn(convention_);
    state_.image = model_->begin(options_, state_);
    find_visible();
    state_.activity = emitted(state_.image, visible_);
    state_.setup_seconds = watch.seconds();
    running_ = true;
  }

  bool step() {
    if (options_.planned_iterations() == 0) return false;
    if (!running_)
      throw InputError("no run is under way: it has ended, or events were added meanwhile");
    const Stopwatch watch;
    Update update;
    crowding_.run([&] { update = model_->iterate(state_.image); });
    state_.seconds += watch.seconds();
    if (update.used == 0) {
      throw NothingUsed(message(
          "no event reaches a pixel that is not 0; check the events' unit, the scanner and {}",
          option::kStart));
    }
    state_.image = std::move(update.image);
    state_.activity = emitted(state_.image, visible_);
    state_.log_likelihood = update.log_likelihood;
    state_.used = update.used;
    state_.unused = state_.events - state_.left_out - update.used;
    if (++state_.iteration == options_.planned_iterations()) finish();
    return running_;
  }

  void run(const Observer& observe) {
    call([&] { begin(); });
    if (!running_) return;
    run_iterations(
        ranks_, [&] { return step(); }, [&] { return !observe || observe(state_); });
    if (running_) call([&] { finish(); });
  }

  const Reconstruction& state() const { return state_; }

 private:
  /// Runs `work`, and takes its events back if it throws on any rank.
  void all_or_none(const std::function<void()>& work) {
    const std::function<void()> take_back = intake_.bookmark();
    const Survey arrays = arrays_;
    try {
      ranks_.together(work);
    } catch (...) {
      take_back();
      arrays_ = arrays;
      events_of_convention_ = 0;
      throw;
    }
  }

  std::uint64_t piece_events() const {
    return model_->holds_events()
               ? kAll
               : (std::uint64_t{1} << 18) * std::min(options_.settings.threads, 16);
  }

  /// A stream's first events may all miss the image, which is no reason to end it.
  bool run_if_any_is_used() try {
    run({});
    return true;
  } catch (const NothingUsed&) {
    return false;
  }

  void find_visible() {
    visible_ = state_.sensitivity;
    const Activity ones = activity(scanner_, visible_, visible_);
    for (std::size_t i = 0; i < visible_.values.size(); ++i)
      visible_.values[i] *= ones.image.values[i];
    state_.hidden = ones.hidden;
  }

  void warn(const std::optional<Message>& warning) {
    if (warning) state_.warnings.push_back(warning->spelled(options_.spelling));
  }

  void finish() {
    running_ = false;
    model_->finish(state_);
    const double unused =
        static_cast<double>(state_.unused) / static_cast<double>(state_.unused + state_.used);
    if (unused > kMostUnused) {
      warn(
          message("{:.1f}% of the events are unused: they miss the image, or reach only pixels "
                  "that are 0; check the scanner's sizes",
                  100 * unused));
    }
    warn(rim_warning(scanner_, options_.start, state_));
  }

  Scanner scanner_;
  const Ranks& ranks_;
  Options options_;
  std::unique_ptr<ImageModel> model_;
  Crowding crowding_{options_.settings.threads};
  Intake intake_;
  Survey arrays_;                         ///< Of all events that came from no file.
  std::vector<std::string> notes_;        ///< The files' warnings.
  std::shared_ptr<const Strips> strips_;  ///< Of the first list of hits.
  std::optional<Message> convention_;
  std::uint64_t events_of_convention_ = 0;
  Image visible_;  ///< The sensitivity, with 0 in the pixels that the activity hides.
  Reconstruction state_;
  bool running_ = false;
};

Reconstructor::Reconstructor(const Scanner& scanner, Options options, const Ranks& ranks) {
  ranks.together(
      [&] { self_ = std::make_unique<Implementation>(scanner, std::move(options), ranks); });
}

Reconstructor::~Reconstructor() = default;

void Reconstructor::add(EventSpan events) {
  self_->call([&] { self_->add(events, false); });
}

void Reconstructor::lend(EventSpan events) {
  self_->call([&] { self_->add(events, true); });
}

void Reconstructor::read(EventFiles& files) { read(files, kAll, {}); }

void Reconstructor::read(EventFiles& files, std::uint64_t every,
                         const std::function<void(const Reconstruction&)>& show) {
  self_->call([&] {
    if (every == 0) refuse("{} must be at least 1", option::kEvery);
    self_->read(files, every, show);
  });
}

const Reconstruction& Reconstructor::run(const Observer& observe) {
  self_->run(observe);
  return state();
}

void Reconstructor::begin() {
  self_->call([&] { self_->begin(); });
}

bool Reconstructor::step() {
  bool goes_on = false;
  self_->call([&] { goes_on = self_->step(); });
  return goes_on;
}

const Reconstruction& Reconstructor::state() const { return self_->state(); }

Reconstruction reconstruct(EventSpan events, const Scanner& scanner, Options options,
                           const Observer& observe, const Ranks& ranks) {
  Reconstructor reconstructor(scanner, std::move(options), ranks);
  reconstructor.lend(events);
  return reconstructor.run(observe);
}

}  // namespace stripmlem
