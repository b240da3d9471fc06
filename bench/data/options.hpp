#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "bench/data/result.hpp"
#include "common/simulate.hpp"
#include "io/events/event_reader.hpp"

namespace stripmlem {

struct BenchOptions {
  bool list = false;
  bool paper = false;
  bool details = false;
  bool resume = false;
  bool profile = false;
  std::vector<std::uint64_t> events;  ///< Rising. Empty with `input`.
  std::string input;
  std::vector<std::string> backends;  ///< Empty means the default ones.
  bool all_backends = false;
  bool default_devices = false;  ///< Whether `backends` run only where a default run has them.
  bool no_backends = false;      ///< Only the user's kernels run.
  std::vector<std::string> plugin_files;
  std::vector<BackendInfo> kernels;  ///< The user's, from those files or from Python.
  Baseline baseline;
  std::string label;
  std::string device;
  std::vector<int> threads;       ///< Falling; at least one.
  std::vector<std::string> isas;  ///< The widest first; at least one. "" is the best.
  int repetitions = 0;            ///< 0 leaves the number of rounds open.
  std::uint64_t seed = kDefaultSeed;
  std::string json, csv, markdown;
  Settings settings;
  std::optional<Scanner> scanner;  ///< For simulated events, in place of the flags'.
  ReadOptions read;
  /// For a library's caller: called between samples, and may throw. With it, nothing is printed and
  /// no signal is handled.
  std::function<void()> check_for_stop;

  /// Giving an API's devices up would also end a caller's or a plug-in's use of them.
  bool may_release_apis() const { return !check_for_stop && kernels.empty(); }
};

}  // namespace stripmlem
