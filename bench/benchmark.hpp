// A run of bench, through its four stages: plan, measure, analyse and print (docs/architecture.md).
#pragma once

#include "bench/data/options.hpp"

namespace stripmlem {

/// Nothing if --help or --version was all. Throws InputError for bad usage.
std::optional<BenchOptions> parse_options(int argc, char** argv, const Ranks& ranks);

struct BenchOutcome {
  int status = 0;    ///< The program's.
  std::string text;  ///< As the program prints it.
  std::string csv;   ///< With all text as it is.
};

/// Measures all rows, and writes the files.
BenchOutcome run_benchmarks(BenchOptions options, const Ranks& ranks);

/// All that the program does. Returns its exit status.
int run_bench(int argc, char** argv, const Ranks& ranks);

}  // namespace stripmlem
