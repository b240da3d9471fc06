#include "io/events/event_checker.hpp"

#include <algorithm>
#include <cmath>

#include "common/errors/message.hpp"
#include "common/platform/workers.hpp"
#include "io/events/records.hpp"

namespace stripmlem {
namespace {

constexpr std::size_t kAtOnce = 1024;  // They fill a part of the first cache.

}  // namespace

EventChecker::EventChecker(const Scanner& scanner, Origin origin)
    : scanner_(scanner),
      origin_(std::move(origin)),
      huge_(10 * (scanner.length / 2 + 3 * scanner.sigma_z)) {}

void EventChecker::add(EventSpan events, std::uint64_t first, int threads,
                       const std::function<void(int, EventSpan)>& then, int most_workers) {
  struct alignas(128) Found {
    float largest = 0;
    std::uint64_t far = 0;
    bool broken = false;
  };
  std::vector<Found> found(threads);
  const float limit = largest_length(scanner_);
  const auto look = [&](int worker, std::size_t at, std::size_t end) {
    Found& own = found[worker];
    for (; at < end && !own.broken; at += kAtOnce) {
      const EventSpan some = events.subspan(at, std::min(kAtOnce, end - at));
      const float largest = largest_size(some);
      own.broken = !(largest <= limit);
      own.largest = std::max(own.largest, largest);
      if (largest > huge_) {
        own.far += std::ranges::count_if(some, [&](const Event& e) {
          return std::max(std::abs(e.z_u), std::abs(e.z_d)) > huge_;
        });
      }
      if (then && !own.broken) then(worker, some);
    }
  };
  for_each_part(threads, events.size(), kTaskEvents, look, most_workers);
  if (std::ranges::any_of(found, &Found::broken)) {
    try {
      check(scanner_, events, threads, first);
    } catch (const InputError& error) {
      throw origin_.is_file ? InputError(message("{}: {}", origin_.name, error.message())) : error;
    }
  }
  for (const Found& own : found) {
    largest_ = std::max(largest_, own.largest);
    far_ += own.far;
  }
  events_ += events.size();
}

void EventChecker::add_calibrated(EventSpan events, const Calibration& calibration, int threads) {
  if (calibration == Calibration{}) return add(events, 0, threads);
  Events some;
  for (std::size_t first = 0; first < events.size(); first += kTaskEvents) {
    some.clear();
    for (const Event& e : events.subspan(first, std::min(kTaskEvents, events.size() - first))) {
      some.push_back(calibration(e));
    }
    add(some, first, 1);
  }
}

void EventChecker::check_unit(const Ranks& ranks) const {
  // Measurement errors alone pass this.
  const double tiny = std::min((scanner_.length + 4 * scanner_.radius) / 200,
                               std::max(scanner_.sigma_z, scanner_.sigma_dl) / 4);
  const std::uint64_t total = ranks.sum(events_);
  const double reach = ranks.max(largest_);
  const bool metres = origin_.unit == Unit::kMetre;
  const auto mismatch = [&](const std::string& finding, bool is_too_large) {
    const bool unit_explains = is_too_large ? origin_.unit != Unit::kMillimetre : !metres;
    Message remedy = message(unit_explains ? "if they are in metres, multiply them by 1000"
                                           : "check their unit and the scanner");
    if (origin_.is_file) {
      remedy = !unit_explains
                   ? message("check the file's format, {} and the scanner", option::kUnit)
               : is_too_large ? message("if the file is in mm, give {}", option::kUnitMm)
                              : message("if the file is in metres, give {}", option::kUnitM);
    }
    return InputError(message("{}, read in {}: {}, and the strips are {:g} mm long; {}",
                              origin_.name,
                              metres                              ? "metres"
                              : origin_.unit == Unit::kCentimetre ? "cm"
                                                                  : "mm",
                              finding, scanner_.length, remedy));
  };
  if (2 * ranks.sum(far_) > total)
    throw mismatch(fmt::format("most hits lie beyond {:g} mm", huge_), true);
  // A handful of events may be that small by chance, and then a stated unit settles it.
  if (reach > 0 && reach < tiny && !(origin_.unit_is_stated && total < 20)) {
    throw mismatch(fmt::format("no value passes {:.3g} mm", reach), false);
  }
}

}  // namespace stripmlem
