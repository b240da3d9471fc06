#include "reconstruction/checks/rim.hpp"

#include <algorithm>
#include <cmath>

#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

// A rim counts if it is this much brighter than the lines inside it, by this share of all events
// and by this many times the noise of its count.
constexpr double kLeastRatio = 1.5;
constexpr double kLeastShare = 0.002;
constexpr double kLeastSignificance = 6;

/// The sums of the pixels at one distance from the rim.
struct Line {
  double events = 0, seen = 0;
};

/// Whether the first of `lines` is far brighter than the next `depth`.
bool starts_bright(const std::vector<Line>& lines, std::size_t depth, double all_events) {
  Line inner;
  for (std::size_t i = 1; i <= depth && i < lines.size(); ++i) {
    inner.events += lines[i].events;
    inner.seen += lines[i].seen;
  }
  if (inner.seen == 0) return false;
  const double rim = lines[0].events;
  const double expected = inner.events * lines[0].seen / inner.seen;
  return rim > kLeastRatio * expected &&
         rim - expected > std::max(kLeastShare * all_events, kLeastSignificance * std::sqrt(rim));
}

/// Whether the rim is bright at either end of the axis y, or else z. It is the pixels that follow a
/// 0 of `start`, or without one the image's edge.
bool has_bright_rim(const Scanner& scanner, const Image* start, const Reconstruction& state,
                    bool along_y) {
  const int length = along_y ? state.image.rows : state.image.cols;
  const int width = along_y ? state.image.cols : state.image.rows;
  const auto depth = static_cast<std::size_t>(std::max(2 * scanner.sigma_z / scanner.pixel, 2.0));
  for (const bool backwards : {false, true}) {
    std::vector<Line> lines(
        std::min<std::size_t>(depth + 1, length));  // By their distance from the rim.
    for (int across = 0; across < width; ++across) {
      std::size_t distance = start != nullptr ? lines.size() : 0;
      for (int step = 0; step < length; ++step) {
        const int along = backwards ? length - 1 - step : step;
        const int r = along_y ? along : across;
        const int c = along_y ? across : along;
        if (start != nullptr && (*start)(r, c) == 0) {
          distance = 0;
        } else if (distance < lines.size()) {
          lines[distance].events += state.image(r, c);
          lines[distance++].seen += state.sensitivity(r, c);
        }
      }
    }
    if (starts_bright(lines, depth, static_cast<double>(state.used))) return true;
  }
  return false;
}

}  // namespace

std::optional<Message> rim_warning(const Scanner& scanner, const std::optional<Image>& start,
                                   const Reconstruction& state) {
  if (start && (has_bright_rim(scanner, &*start, state, true) ||
                has_bright_rim(scanner, &*start, state, false))) {
    return message(
        "the pixels of {} that are not 0 are narrower than the source, so the events from outside "
        "make their rim too "
        "bright; a pixel that starts at 0 stays 0, so widen them, and mask the image afterwards",
        option::kStart);
  }
  const auto is_cut = [&](int pixels, double extent, bool along_y) {
    return (pixels + 1) * scanner.pixel <= extent &&
           has_bright_rim(scanner, nullptr, state, along_y);
  };
  const bool in_y = is_cut(scanner.rows(), 2 * scanner.radius, true);
  const bool in_z = is_cut(scanner.cols(), scanner.length, false);
  if (!in_y && !in_z) return std::nullopt;
  Scanner whole = scanner;
  whole.n_y = whole.n_z = 0;
  return message(
      "the image is narrower than the source along {}, so the events from outside make its rim too "
      "bright; give it the whole scanner's {} x {} pixels ({}), and crop it afterwards",
      in_y && in_z ? "y and z"
      : in_y       ? "y"
                   : "z",
      whole.rows(), whole.cols(), option::kSides);
}

}  // namespace stripmlem
