#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/ranks.hpp"
#include "io/scanner_file.hpp"

namespace stripmlem {

struct ReadOptions {
  std::optional<Unit> unit;  ///< Replaces the rule of docs/formats.md.
  ScannerOverrides scanner;  ///< Replace the values of a .cfg, or the defaults.
  int threads = 0;           ///< 0 means Ranks::threads().
  /// The layout of raw files, as --raw takes it. Empty means float32 triples, if they look like
  /// those.
  std::string raw;
  /// The two strips to take from a list of hits. By default it must have no others.
  std::optional<std::array<int, 2>> strips;
  /// Asked now and then, on the calling thread. If it returns true, the input ends at its last
  /// whole event.
  std::function<bool()> stop;
  /// A .cfg that describes the scanner in place of those beside the events, or "paper".
  std::string scanner_file;
  bool check = true;  ///< Whether a file that is given twice is refused.
};

struct Dataset {
  Scanner scanner;
  Events events;                      ///< This rank's share, in mm.
  std::uint64_t total = 0;            ///< Events of all ranks.
  std::vector<std::string> warnings;  ///< As EventFiles::warnings().
  std::string strips;                 ///< As EventFiles::strips().
};

/// Reads event files of any format, "-" being standard input, and the .cfg beside them. Throws
/// InputError, with file, line and cause, for anything broken or ambiguous.
Dataset read_events(const std::vector<std::string>& paths, const ReadOptions& options = {},
                    const Ranks& ranks = Ranks());

}  // namespace stripmlem
