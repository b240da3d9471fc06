// Events in the bytes of a binary file.
#pragma once

#include <optional>
#include <string>

#include "common/event.hpp"
#include "io/events/column_names.hpp"
#include "io/matrix.hpp"

namespace stripmlem {

/// What one thread takes at a time.
inline constexpr std::size_t kTaskEvents = 16'384;

/// The largest size of any value, or a NaN.
float largest_size(EventSpan events);
/// Throws InputError for the first event that is not finite. `before` counts the file's earlier
/// ones.
void check_finite(EventSpan events, const std::string& name, std::uint64_t before);

/// All that is looked at to tell an input's format. So a file and a stream are judged alike.
struct Preview {
  static constexpr std::size_t kHeadBytes = std::size_t{1} << 20, kTailBytes = std::size_t{1} << 16;

  std::string_view head, tail;
  std::optional<std::uint64_t> size;  ///< Nothing for a stream that goes on. It has no tail then.

  bool is_whole() const { return size == head.size(); }
};

struct Records {
  std::uint64_t start = 0, trailer = 0;  ///< The bytes before and after them.
  std::size_t bytes = 0;                 ///< Of one.
  std::array<Matrix, 3> types;           ///< The types of z_u, z_d and Δl.
  std::array<std::size_t, 3> offsets{};  ///< Their offsets in a record.
  EventColumns columns;                  ///< For the units in their names.
  /// If whole columns follow each other, a column starts at its offset times the number of records.
  bool by_column = false;
  std::optional<std::uint64_t> promised;  ///< How many the file says that it has.
  std::optional<Matrix> marker;           ///< The type of Fortran's, before and after each event.

  /// How many there are in a file of `size` bytes. Throws InputError if it is cut off or too long.
  std::uint64_t count(std::uint64_t size, const std::string& name) const;

  /// The events of `count` records at `from`, multiplied by `scales`. They are those bytes
  /// themselves if that is all they hold, and else in `room`. `before` counts the file's earlier
  /// records.
  EventSpan convert(const char* from, std::size_t count, const std::array<double, 3>& scales,
                    Events& room, const std::string& name, std::uint64_t before, int threads) const;
};

}  // namespace stripmlem
