#include "cli/flags.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "backends/list.hpp"
#include "common/errors/message.hpp"
#include "common/iteration.hpp"
#include "common/platform/machine.hpp"
#include "io/events/raw.hpp"
#include "io/table_syntax.hpp"

namespace stripmlem {

std::uint64_t parse_count(const std::string& flag, const std::string& text, std::uint64_t least,
                          std::uint64_t most) {
  std::uint64_t count = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
  bool whole = error == std::errc() && end == text.data() + text.size();
  if (const double value = TableSyntax{}.number(text).value_or(-1); !whole && value >= 0) {
    whole = value <= 0x1p53 && value == std::floor(value);
    if (whole) count = static_cast<std::uint64_t>(value);
  }
  if (whole && count >= least && count <= most) return count;
  refuse("{} is '{}'; it must be a whole number from {} to {}", flag, text, least,
         format_count(most));
}

std::uint64_t parse_events(const std::string& text) {
  return parse_count("--events", text, 1, 1'000'000'000'000'000);
}

int parse_threads(const std::string& text) {
  return static_cast<int>(parse_count("--threads", text, 1, kMaxThreads));
}

double parse_positive(const std::string& flag, const std::string& text) {
  const double value = TableSyntax{}.number(text).value_or(0);
  if (value > 0 && std::isfinite(value)) return value;
  refuse("{} is '{}'; it must be a positive, finite number", flag, text);
}

double parse_number(const std::string& flag, const std::string& text) {
  if (const auto value = TableSyntax{}.number(text); value && std::isfinite(*value)) return *value;
  refuse("{} is '{}'; it must be a finite number", flag, text);
}

std::string format_count(std::uint64_t count) {
  int zeros = 0;
  std::uint64_t digits = count;
  for (; digits >= 10 && digits % 10 == 0; digits /= 10) ++zeros;
  return digits < 10 && zeros >= 4 ? fmt::format("{}e{}", digits, zeros) : std::to_string(count);
}

void add_seed_flag(Command& command, std::uint64_t& seed) {
  add_count_flag(command, "--seed", "S", fmt::format("Seed of the simulation [{}]", seed), seed, 0,
                 UINT64_MAX);
}

void add_unit_flag(Command& command, const std::string& help, std::optional<Unit>& unit) {
  command.option("--unit", "mm|cm|m", help,
                 [&](const std::string& text) { unit = find_unit(text); });
}

void add_gamma_flag(Command& command, std::optional<double>& gamma) {
  add_number_flag(command, "--gamma",
                  "Correlation of the errors, in 1/mm², such as 8e-4 [that of the .cfg, or 0]",
                  gamma);
}

std::pair<std::string, std::string> split_pair(const std::string& flag, const std::string& text,
                                               const char* example) {
  if (std::ranges::count(text, ',') != 1)
    refuse("{} is '{}'; give two numbers, such as {}", flag, text, example);
  return {text.substr(0, text.find(',')), text.substr(text.find(',') + 1)};
}

void add_layout_flags(Command& command, ReadOptions& read) {
  command.option("--strips", "A,B", "The pair of strips to take from a barrel's list of hits",
                 [&](const std::string& text) {
                   const auto [first, second] = split_pair("--strips", text, "3,27");
                   const auto number = [](const std::string& part) {
                     return static_cast<int>(parse_count("a strip of --strips", part, 0, 1e9));
                   };
                   read.strips = {number(first), number(second)};
                 });
  command.option("--raw", "TYPE,ORDER,COLUMNS",
                 "The layout of raw files, unchecked [float32,little,3, checked]",
                 [&](const std::string& text) {
                   check_raw_layout(text);
                   read.raw = text;
                 });
}

void add_strip_flags(Command& command, ScannerOverrides& overrides,
                     std::optional<double>& thickness) {
  command.option("--strip-size", "W,T",
                 "A strip's face and depth in mm [that of the .cfg, or 0,0: ideal]",
                 [&](const std::string& text) {
                   const auto [width, depth] = split_pair("--strip-size", text, "5,19");
                   overrides.strip_size = {parse_number("--strip-size", width),
                                           parse_number("--strip-size", depth)};
                 });
  command.option(
      "--source-thickness", "MM", "Across the strips' plane; it goes with --strip-size",
      [&](const std::string& text) { thickness = parse_positive("--source-thickness", text); });
}

void add_scanner_flags(Command& command, ScannerOverrides& overrides, bool simulates) {
  command.group("Scanner, in mm (these override a .cfg)");
  const auto add = [&](const std::string& flag, const char* help, double usual,
                       std::optional<double>& value) {
    command.option(flag, "MM", usual > 0 ? fmt::format("{} [{}]", help, usual) : help,
                   [flag, &value](const std::string& text) { value = parse_positive(flag, text); });
  };
  const Scanner paper;
  add("--radius", "Half the distance between the strips' centres", simulates ? paper.radius : 0,
      overrides.radius);
  add("--length", "Length of the strips", simulates ? paper.length : 0, overrides.length);
  add("--pixel", "Side of a pixel", paper.pixel, overrides.pixel);
  add("--sigma-z", "Error of z_u and z_d", paper.sigma_z, overrides.sigma_z);
  add("--sigma-dl", "Error of dl", paper.sigma_dl, overrides.sigma_dl);
}

void add_device_flags(Command& command, Settings& settings) {
  command.group("Tuning");
  add_count_flag(command, "--block-size", "N",
                 "Threads per block, work-group or team [the device's choice]", settings.block_size,
                 1, 1024);
  add_count_flag(command, "--grid-size", "N",
                 "Blocks or work-groups per launch [the device's choice]", settings.grid_size, 1,
                 1e7);
  add_count_flag(command, "--device-memory", "BYTES",
                 "Stream the events if they need more [what is free]", settings.device_memory,
                 10'000, 1e15);
  command.list("--force", "PATH", fmt::format("Code paths: {}", listed(code_paths())),
               [&](const std::string& text) { settings.force.push_back(text); });
}

}  // namespace stripmlem
