// The flags that both programs have, and the parsing of their values.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "cli/command.hpp"
#include "common/io/scanner_file.hpp"
#include "common/platform/ranks.hpp"

namespace stripmlem {

/// A whole number within [least, most], written as 10000000 or as 1e7.
std::uint64_t parse_count(const std::string& flag, const std::string& text, std::uint64_t least,
                          std::uint64_t most);
std::uint64_t parse_events(const std::string& text);
int parse_threads(const std::string& text);
double parse_positive(const std::string& flag, const std::string& text);

/// A count as people write it: 1e7 where that is exact.
std::string format_count(std::uint64_t count);

void add_seed_flag(Command& command, std::uint64_t& seed);
void add_unit_flag(Command& command, const std::string& help, std::optional<Unit>& unit);
/// Each of these starts a group in --help.
void add_scanner_flags(Command& command, ScannerOverrides& overrides);
void add_device_flags(Command& command, Settings& settings);

/// "CPU", "GPU" or "accelerator".
std::string device_kind(const Device& device);

/// The devices that --device means: a number, "cpu", "gpu" or a part of a name. Empty means all
/// but accelerators.
std::vector<int> matching_devices(const std::vector<Device>& devices, const std::string& wanted);
/// The same for a back end that was asked for by name: it throws InputError unless there is one.
std::vector<int> required_devices(const BackendInfo& info, const std::string& wanted);
/// One of `candidates`. GPUs come first, and the ranks of a node take them in turn.
int device_for_rank(const std::vector<Device>& devices, std::vector<int> candidates,
                    const Ranks& ranks);

/// Throws InputError, with the choices, unless the back end has a bitwise mode.
void require_bitwise(const BackendInfo& info);

}  // namespace stripmlem
