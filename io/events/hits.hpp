// GOJA's lists of hits (docs/formats.md), and the two strips that they come from.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "common/event.hpp"
#include "io/text.hpp"

namespace stripmlem {

using StripPair = std::array<int, 2>;

inline StripPair rising(StripPair pair) {
  return {std::min(pair[0], pair[1]), std::max(pair[0], pair[1])};
}

/// One row, with the hit in the strip of the lower number first.
struct Coincidence {
  static constexpr std::array<std::size_t, 11> kColumns = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 12};

  /// Fails at `line` if the `values` are not those of GOJA's columns.
  Coincidence(const double* values, const Text& text, std::string_view line);

  StripPair strips;
  Event event;                   ///< With the first strip as the upper one.
  std::array<double, 4> places;  ///< x and y of the first hit and of the second, in mm.
};

/// Where two strips stand, by the mean of some hits. The strip of the lower number is first.
class Geometry {
 public:
  void add(const Coincidence& hits);
  void add(const Geometry& more);
  double count() const { return count_; }
  /// From the second strip to the first.
  double dx() const { return mean(0) - mean(2); }
  double dy() const { return mean(1) - mean(3); }
  /// The same with the other strip first.
  Geometry swapped() const;

  /// The one rule for hits within a file and between files: each strip stands where it does in
  /// `other`, within 1% of their distance and what the scatter of the hits in its cross-section
  /// allows.
  bool agrees_with(const Geometry& other) const;
  /// Such as "at (0, 130) and (0, -130) mm".
  std::string describe() const;

 private:
  double mean(std::size_t i) const { return sums_.at(i) / count_; }

  double count_ = 0;
  std::array<double, 4> sums_{};
  double squares_ = 0;  ///< Of the hits' distances from the mean of their own block.
};

/// Checks that a file's strips stay where they are, a block of hits at a time.
class StripCheck {
 public:
  static constexpr int kBlock = 64;

  /// Without a `known` geometry it checks nothing.
  StripCheck(const Text& text, const Geometry* known) : text_(text), known_(known) {}

  void add(const Coincidence& hits, std::string_view line);
  /// Fails at the block's last line if its strips stand elsewhere.
  void end_block();

 private:
  const Text& text_;
  const Geometry* known_;
  Geometry block_;
  std::string_view line_;
};

struct Strips {
  int upper = 0, lower = 0;
  double radius = 0;  ///< Half their distance in mm, to three digits.
  Geometry geometry;

  /// With the upper strip first.
  Geometry from_upper() const { return upper < lower ? geometry : geometry.swapped(); }
  /// Turns Coincidence::event into an event of these strips.
  void orient(std::span<Event> events) const;
  std::string describe() const;
};

/// Finds the strips from a file's first coincidences.
class StripFinder {
 public:
  /// Without a `chosen` pair, the file must have only one.
  explicit StripFinder(std::optional<StripPair> chosen)
      : is_chosen_(chosen), pair_(rising(chosen.value_or(StripPair{}))) {}

  /// Returns whether the coincidence is an event of the pair. It changes nothing once has_enough().
  bool add(const Coincidence& hits, const Text& text, std::string_view line);
  bool has_enough() const;
  /// Throws InputError, with the fullest pairs, if there were several or the chosen one had no
  /// event.
  Strips strips(const std::string& name) const;

 private:
  bool is_barrel() const { return !is_chosen_ && counts_.size() > 1; }

  bool is_chosen_;
  StripPair pair_;
  std::map<StripPair, std::uint64_t> counts_;
  std::uint64_t rows_ = 0, found_ = 0;
  std::vector<Geometry> blocks_;
};

}  // namespace stripmlem
