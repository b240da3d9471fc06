// The layouts of raw events, and the tests that tell whether bytes are in one.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "io/events/event_text.hpp"
#include "io/matrix.hpp"

namespace stripmlem {

struct RawLayout {
  Matrix matrix{.cols = 3};
  EventColumns columns;
  bool has_names = false, has_order = false;  ///< What the user has stated.
  std::size_t marker_bytes = 0;               ///< Before and after each event.

  std::size_t event_bytes() const { return matrix.cols * matrix.item_bytes; }
  std::size_t record_bytes() const { return event_bytes() + 2 * marker_bytes; }
  /// Its whole records of `bytes`.
  Matrix over(std::string_view bytes) const;
};

/// Throws InputError unless `text` is a value of --raw.
RawLayout parse_layout(const std::string& text);

/// The share of the first events' values that could be lengths, in any unit.
double plausible_share(std::string_view bytes, const RawLayout& layout);
/// Whether the first values are integers or letters, unlike those after them.
bool has_header(std::string_view bytes, const RawLayout& layout);
/// Whether the values repeat a pattern that does not divide the layout's columns. With
/// `only_dividing`, a pattern counts only if the bytes are a whole number of it.
bool is_out_of_step(std::string_view bytes, const RawLayout& layout, bool only_dividing);
/// Whether they lack the period of the layout's columns, but differ between as many parts of the
/// file as it has columns. `tail` is the file's end if `bytes` are only its start, and else empty.
bool is_by_column(std::string_view bytes, std::string_view tail, const RawLayout& layout);

}  // namespace stripmlem
