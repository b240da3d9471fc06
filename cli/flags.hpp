// The flags that both programs have, and the parsing of their values.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "backends/devices.hpp"
#include "backends/list.hpp"
#include "cli/command.hpp"
#include "common/ranks.hpp"
#include "io/events/event_reader.hpp"

namespace stripmlem {

/// A whole number within [least, most], written as 10000000 or as 1e7.
std::uint64_t parse_count(const std::string& flag, const std::string& text, std::uint64_t least,
                          std::uint64_t most);
std::uint64_t parse_events(const std::string& text);
int parse_threads(const std::string& text);
double parse_positive(const std::string& flag, const std::string& text);
double parse_number(const std::string& flag, const std::string& text);

/// A count as people write it: 1e7 where that is exact.
std::string format_count(std::uint64_t count);

/// A flag that takes such a number.
template <class T>
void add_count_flag(Command& command, const std::string& flag, const char* kind,
                    const std::string& help, T& value, std::uint64_t least, std::uint64_t most) {
  command.option(flag, kind, help, [=, &value](const std::string& text) {
    value = parse_count(flag, text, least, most);
  });
}
/// One that takes any finite number.
template <class T>
void add_number_flag(Command& command, const std::string& flag, const std::string& help, T& value) {
  command.option(flag, "X", help,
                 [=, &value](const std::string& text) { value = parse_number(flag, text); });
}

/// The two parts of a value such as `example`.
std::pair<std::string, std::string> split_pair(const std::string& flag, const std::string& text,
                                               const char* example);

void add_seed_flag(Command& command, std::uint64_t& seed);
void add_unit_flag(Command& command, const std::string& help, std::optional<Unit>& unit);
void add_gamma_flag(Command& command, std::optional<double>& gamma);
/// --raw and --strips.
void add_layout_flags(Command& command, ReadOptions& read);
/// --strip-size and --source-thickness.
void add_strip_flags(Command& command, ScannerOverrides& overrides,
                     std::optional<double>& thickness);

/// Each of these starts a group in --help. The radius and the length have a default only if the
/// command `simulates`.
void add_scanner_flags(Command& command, ScannerOverrides& overrides, bool simulates);
void add_device_flags(Command& command, Settings& settings);

}  // namespace stripmlem
