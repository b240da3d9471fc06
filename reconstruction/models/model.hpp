// What differs between the models. reconstruct.cpp does the rest.
#pragma once

#include <memory>

#include "common/efficiency.hpp"
#include "common/errors/message.hpp"
#include "io/events/cut.hpp"
#include "io/events/event_files.hpp"
#include "reconstruction/models/options.hpp"

namespace stripmlem {

class ImageModel {
 public:
  virtual ~ImageModel() = default;

  /// Whether it needs the events themselves. If not, they come in pieces that fit a cache.
  virtual bool holds_events() const = 0;
  /// The most threads that may call see().
  virtual int most_workers() const { return INT32_MAX; }
  /// There will be many runs while the events come. Throws InputError if that would take too long.
  virtual void expect_stream() {}
  /// Each event passes through this once, on any thread,
  virtual void see(int /*worker*/, EventSpan /*events*/) {}
  /// and then through this.
  virtual void keep(const EventPiece& /*piece*/) {}
  /// A model that holds events can give some up again.
  virtual void erase_if(const std::function<bool(const Event&)>& /*is_unwanted*/) {}

  /// Returns what takes back all events that come after this call.
  virtual std::function<void()> bookmark() = 0;

  /// Takes the cut that the events show, and this rank's delayed events.
  virtual void correct(const Cut& cut, EventSpan delayed) = 0;
  /// After that, this throws InputError if the model fits the events badly.
  virtual void judge(const Options& options, double misfit_of_sample) = 0;
  virtual const Image& sensitivity() const = 0;
  /// The sensitivity without attenuation, by which activity() hides pixels.
  virtual Image acceptance() const { return sensitivity(); }
  /// Sets a run up, and fills in what the state says of the model, the back end and the planned
  /// iterations. Returns the ρ′ to start from.
  virtual Image begin(const Options& options, Reconstruction& state) = 0;
  virtual Update iterate(const Image& rho) = 0;
  /// Adds to the state what only the last ρ′ tells.
  virtual void finish(const Image& rho, Reconstruction& state) = 0;
};

/// These throw InputError for options that the model cannot follow.
std::unique_ptr<ImageModel> make_list_model(const Scanner& scanner, const Options& options,
                                            const Ranks& ranks);
std::unique_ptr<ImageModel> make_binned_model(const Scanner& scanner, const Options& options,
                                              const Efficiency& efficiency, const Ranks& ranks);
/// The one of the two that costs less for the events that come. The arguments outlive it.
std::unique_ptr<ImageModel> make_cheaper_model(const Scanner& scanner, const Options& options,
                                               const Ranks& ranks);
/// The binned model's number of bins, or nothing if the scanner passes its limits on any rank.
std::optional<std::size_t> bins_needed(const Scanner& scanner, const Ranks& ranks);

/// The first option that needs the binned model, if any.
std::optional<Option> binned_option(const Scanner& scanner, const Options& options);

}  // namespace stripmlem
