#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/simulate.hpp"
#include "io/events/event_reader.hpp"

namespace stripmlem {

struct BenchOptions {
  bool list = false;
  bool paper = false;
  bool resume = false;
  bool profile = false;
  std::vector<std::uint64_t> events;  ///< Rising. Empty with `input`.
  std::string input;
  std::vector<std::string> backends;  ///< Empty means the default ones.
  bool all_backends = false;
  std::string device;
  std::vector<int> threads;       ///< Falling; at least one.
  std::vector<std::string> isas;  ///< The widest first; at least one. "" is the best.
  int repetitions = 0;            ///< 0 leaves it to the stopping rule.
  std::uint64_t seed = kDefaultSeed;
  std::string json, csv, markdown;
  Settings settings;
  ReadOptions read;
};

/// Nothing if --help or --version was all. Throws InputError for bad usage.
std::optional<BenchOptions> parse_options(int argc, char** argv, const Ranks& ranks);

/// All that the program does. Returns its exit status.
int run_bench(int argc, char** argv, const Ranks& ranks);

}  // namespace stripmlem
