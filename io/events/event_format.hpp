// Telling an event file's format and unit from its name and a preview of it (docs/formats.md).
#pragma once

#include "io/events/event_reader.hpp"
#include "io/events/event_text.hpp"
#include "io/events/records.hpp"

namespace stripmlem {

struct EventFormat {
  /// Throws InputError for anything that is none of ours, or is ambiguous.
  EventFormat(const Preview& file, const std::string& name, bool has_cfg,
              const ReadOptions& options);

  /// One of these two, or neither for a stream that can be read only once it has ended.
  std::optional<EventTable> table;
  std::optional<Records> records;
  LineEnd line_end;         ///< Of a table.
  std::uint64_t start = 0;  ///< The first byte of the rows or the records.
  Unit unit = Unit::kMillimetre;
  std::array<double, 3> scales{};  ///< From z_u, z_d and Δl to mm.
};

enum class Container { kText, kNpy, kRaw };

Container container_of(std::string_view head, const std::string& name, const ReadOptions& options);

}  // namespace stripmlem
