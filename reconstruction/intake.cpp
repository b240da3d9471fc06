#include "reconstruction/intake.hpp"

#include <algorithm>

#include "common/platform/machine.hpp"
#include "reconstruction/models/derived.hpp"

namespace stripmlem {

Intake::Intake(const Scanner& scanner, const Options& options, const Ranks& ranks,
               ImageModel& model)
    : scanner_(scanner), options_(options), ranks_(ranks), model_(model), sample_(ranks) {
  if (options.direct) direct_ = scanner.image();
}

void Intake::take(EventPiece piece, Survey& survey) {
  const int threads = options_.settings.threads;
  Events scaled;
  if (const Calibration calibrate = calibration_of(options_); calibrate != Calibration{}) {
    if (piece.owner == nullptr) {
      check_memory(piece.events.size(), sizeof(Event));
      scaled.resize(piece.events.size());
      piece.owner = &scaled;
    }
#pragma omp parallel for num_threads(threads)
    for (std::size_t i = 0; i < piece.events.size(); ++i) {
      (*piece.owner)[i] = calibrate(piece.events[i]);
    }
    piece.events = *piece.owner;
  }
  survey.add(
      piece.events, piece.first, threads,
      [&](int worker, EventSpan some) { model_.see(worker, some); }, model_.most_workers());
  const std::size_t count = piece.events.size();
  sample_.add(piece.events);
  if (options_.direct) add_to_direct(scanner_, piece.events, threads, direct_);
  model_.keep(piece);
  events_ += count;
}

Image Intake::direct() const {
  if (!options_.direct) return {};
  ranks_.barrier();
  return ranks_.join(direct_.values.size(), false, [&] { return Update{direct_}; }).image;
}

}  // namespace stripmlem
