#include "reconstruction/reconstruct.hpp"

#include <cmath>
#include <limits>
#include <numeric>

#include "common/errors/message.hpp"
#include "common/iteration.hpp"
#include "common/platform/contention.hpp"
#include "common/platform/machine.hpp"
#include "common/platform/stopwatch.hpp"
#include "reconstruction/checks/conventions.hpp"
#include "reconstruction/checks/delayed.hpp"
#include "reconstruction/intake.hpp"
#include "reconstruction/models/derived.hpp"
#include "reconstruction/settings.hpp"

namespace stripmlem {
namespace {

constexpr std::uint64_t kAll = std::numeric_limits<std::uint64_t>::max();
constexpr double kMostUnused = 0.01;
constexpr double kMostBeyondImage = 0.01;

struct NothingUsed : InputError {
  using InputError::InputError;
};

}  // namespace

class Reconstructor::Implementation {
 public:
  Implementation(const Scanner& scanner, Options options, const Ranks& ranks)
      : shown_(scanner),
        ranks_(ranks),
        options_(checked(std::move(options), scanner, ranks)),
        scanner_(modelled(scanner, options_)),
        efficiency_{options_.attenuation
                        ? std::optional(Attenuation(scanner, *options_.attenuation))
                        : std::nullopt,
                    StripEfficiency::of(scanner, options_.source_thickness)},
        model_(!options_.model ? make_cheaper_model(scanner_, options_, ranks)
               : options_.model == SystemModel::kBinned
                   ? make_binned_model(scanner_, options_, efficiency_, ranks)
                   : make_list_model(scanner_, options_, ranks)),
        intake_(shown_, options_, ranks, *model_),
        arrays_(scanner, {.name = "the events", .is_file = false, .unit_is_stated = true}) {}

  /// Runs `work` so that its error is that of all ranks.
  void call(const std::function<void()>& work) { ranks_.run_collectively(work); }

  void add(EventSpan events, bool is_lent) {
    // A first look, so that nothing of a refused piece is counted.
    if (!is_lent)
      EventChecker(arrays_).add_calibrated(events, calibration_of(options_),
                                           options_.settings.threads);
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
    if (every != kAll) model_->expect_stream();
    if (every != kAll && ranks_.count() > 1) refuse("{} needs a single rank", option::kEvery);
    if (every != kAll && options_.delayed)
      refuse("{} cannot go with {}, whose events are those of the whole acquisition",
             option::kEvery, option::kDelayed);
    running_ = false;
    if (strips_) files.require_geometry(strips_);
    all_or_none([&] { read_files(files, every, show); });
    strips_ = files.geometry();
    notes_.insert(notes_.end(), files.warnings().begin(), files.warnings().end());
  }

  void read_files(EventFiles& files, std::uint64_t every,
                  const std::function<void(const Reconstruction&)>& show) {
    for (std::size_t file = 0; file < files.size() && (file == 0 || !files.is_stopped()); ++file) {
      std::optional<EventChecker> checker;
      const Chunking chunking =
          for_checker({piece_events(), every != kAll}, scanner_, options_.dl_scale);
      files.read(file, chunking, [&](const Origin& origin, EventPiece piece) {
        if (!checker) checker.emplace(scanner_, origin);
        while (piece.events.size() >= every - intake_.events() % every) {
          const std::size_t size = every - intake_.events() % every;
          intake_.take({.events = piece.events.first(size), .first = piece.first}, *checker);
          piece = {.events = piece.events.subspan(size), .first = piece.first + size};
          if (preview()) show(state_);
        }
        intake_.take(piece, *checker);
      });
      if (checker) checker->check_unit(ranks_);
    }
  }

  void begin(bool is_preview = false) {
    const Stopwatch watch;
    running_ = false;
    if (!is_preview) arrays_.check_unit(ranks_);
    state_ = {.events = ranks_.sum(intake_.events()), .warnings = notes_};
    if (state_.events == 0) throw InputError("there are no events");
    state_.direct = intake_.direct();

    const Events sample = intake_.settle();
    Samples samples{thinned(sample)};
    const Events delayed = intake_.delayed();
    state_.left_out = intake_.failed_fits() + intake_.clamped();
    if (!is_preview) report_failed_fits();
    if (options_.delayed) sample_delayed(delayed, ranks_, state_.events - state_.left_out, samples);
    const bool checks = options_.check && options_.iterations != 0 && !is_preview;
    const double misfit = checks ? check_events(sample, samples) : 0;
    model_->correct(find_cut(sample, scanner_.length, scanner_.sigma_z), delayed);
    state_.sensitivity = reframed(model_->sensitivity(), shown_);
    if (options_.iterations == 0) return;
    if (checks) {
      model_->judge(options_, misfit);
      check_rim(samples.events);
    }

    image_ = model_->begin(options_, state_);
    state_.corrections = describe_corrections(scanner_, options_);
    state_.stop = is_preview                  ? "a preview, of events that are not yet checked"
                  : state_.is_cross_validated ? "the least error, by cross-validation"
                  : options_.iterations       ? "the given number of iterations"
                                              : "the default number of iterations";
    hidden_ = hidden_pixels(shown_, reframed(model_->acceptance(), shown_));
    state_.hidden = std::count(hidden_.begin(), hidden_.end(), true);
    show_image();
    state_.setup_seconds = watch.seconds();
    running_ = true;
  }

  bool step() {
    if (options_.iterations == 0) return false;
    if (!running_)
      throw InputError("no run is under way: it has ended, or events were added meanwhile");
    const Stopwatch watch;
    Update update;
    contention_.run([&] { update = model_->iterate(image_); });
    state_.seconds += watch.seconds();
    if (update.used == 0) {
      throw NothingUsed(message(
          "no event reaches a pixel that is not 0; check the events' unit, the scanner and {}",
          option::kStart));
    }
    image_ = std::move(update.image);
    show_image();
    state_.log_likelihood = update.log_likelihood;
    state_.used = update.used;
    state_.unused = state_.events - state_.left_out - update.used;
    if (++state_.iteration == state_.planned_iterations) finish();
    return running_;
  }

  void run(const Observer& observe) {
    call([&] { begin(); });
    if (!running_) return;
    run_iterations(
        ranks_, [&] { return step(); }, [&] { return !observe || observe(state_); });
    if (running_) call([&] { finish(); });
  }

  void extend(int iterations) {
    if (state_.iteration == 0 || ranks_.sum(intake_.events()) != state_.events)
      throw InputError("there is no run to extend, or events were added since");
    state_.planned_iterations = iterations;
    running_ = iterations > state_.iteration;
  }

  const Reconstruction& state() const { return state_; }

 private:
  /// Runs `work`, and takes its events back if it throws on any rank.
  void all_or_none(const std::function<void()>& work) {
    const std::function<void()> take_back = intake_.bookmark();
    const EventChecker arrays = arrays_;
    try {
      ranks_.run_collectively(work);
    } catch (...) {
      take_back();
      arrays_ = arrays;
      throw;
    }
  }

  std::uint64_t piece_events() const {
    return model_->holds_events()
               ? kAll
               : (std::uint64_t{1} << 18) * std::min(options_.settings.threads, 16);
  }

  /// A stream's first events may all miss the image, which is no reason to end it.
  bool preview() try {
    for (begin(true); step();) {
    }
    return true;
  } catch (const NothingUsed&) {
    return false;
  }

  void report_failed_fits() {
    const std::uint64_t failed = intake_.failed_fits();
    if (failed == 0) return;
    const double share = static_cast<double>(failed) / static_cast<double>(state_.events);
    const std::string finding =
        fmt::format("{} events ({:.3g}%) have {} exactly, as after a failed fit", failed,
                    100 * share, intake_.spikes().failed_fits());
    if (share > 0.5)
      refuse("{}; remove them, or give {} to use them as they are", finding, option::kNoCheck);
    warn(message("{}. They are left out, and the activity is that of the others", finding));
  }

  /// Returns the misfit of the `samples`, which are a part of the `sample`.
  double check_events(EventSpan sample, const Samples& samples) try {
    refuse_spikes(scanner_, calibration_of(options_), sample);
    return check_conventions(scanner_, samples, options_, efficiency_);
  } catch (const InputError& error) {
    refuse("{}. To reconstruct the events as they are, give {}", error.message(), option::kNoCheck);
  }

  /// The paper's model has no pixels beyond a narrow image, so events from there pile up on its
  /// rim.
  void check_rim(EventSpan sample) {
    const Scanner whole = uncropped(scanner_);
    if (whole == scanner_) return;
    const auto events_in = [&](const Scanner& scanner) {
      Image image = scanner.image();
      add_to_direct(scanner, sample, 1, image);
      return std::reduce(image.values.begin(), image.values.end());
    };
    const double beyond = 1 - events_in(scanner_) / events_in(whole);
    if (!(beyond > kMostBeyondImage)) return;
    state_.why_no_activity =
        message(
            "the paper's model gives no activity here: {:.0f}% of the events point beyond the "
            "image, and would pile up on its rim; use {} or {}",
            100 * beyond, option::kBinnedModel, option::kFiducialModel)
            .spelled(options_.spelling);
  }

  void show_image() {
    state_.image = reframed(image_, shown_);
    state_.activity = emitted(state_.image, state_.sensitivity);
    for (std::size_t i = 0; i < hidden_.size(); ++i) {
      if (hidden_[i]) state_.activity.values[i] = 0;
    }
    if (!state_.why_no_activity.empty()) state_.activity = shown_.image(NAN);
  }

  void warn(const Message& warning) {
    state_.warnings.push_back(warning.spelled(options_.spelling));
  }

  void finish() {
    running_ = false;
    model_->finish(image_, state_);
    const double unused =
        static_cast<double>(state_.unused) / static_cast<double>(state_.unused + state_.used);
    if (unused > kMostUnused && !options_.delayed) {
      warn(message(
          "{:.1f}% of the events are unused, since they reach no pixel{}. If they are "
          "random coincidences, give {} to subtract the others",
          100 * unused, options_.start ? " that is not 0 in the start" : "", option::kDelayed));
    }
  }

  Scanner shown_;  ///< That of the images that the caller gets.
  const Ranks& ranks_;
  Options options_;
  Scanner scanner_;
  Efficiency efficiency_;
  std::unique_ptr<ImageModel> model_;
  Contention contention_{options_.settings.threads};
  Intake intake_;
  EventChecker arrays_;                   ///< Of all events that came from no file.
  std::vector<std::string> notes_;        ///< The files' warnings.
  std::shared_ptr<const Strips> strips_;  ///< Of the first list of hits.
  Image image_;                           ///< ρ′ over all of `scanner_`.
  std::vector<bool> hidden_;
  Reconstruction state_;
  bool running_ = false;
};

Reconstructor::Reconstructor(const Scanner& scanner, Options options, const Ranks& ranks) {
  ranks.run_collectively(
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

void Reconstructor::extend(int iterations) {
  self_->call([&] { self_->extend(iterations); });
}

const Reconstruction& Reconstructor::state() const { return self_->state(); }

Reconstruction reconstruct(EventSpan events, const Scanner& scanner, Options options,
                           const Observer& observe, const Ranks& ranks) {
  Reconstructor reconstructor(scanner, std::move(options), ranks);
  reconstructor.lend(events);
  return reconstructor.run(observe);
}

}  // namespace stripmlem
