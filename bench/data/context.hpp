#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "bench/data/options.hpp"
#include "bench/data/result.hpp"

namespace stripmlem {

/// What makes two rows the same measurement (docs/formats.md). It has the parts "problem",
/// "platform", "build" and "settings", and each has facts by name.
using Identity = std::map<std::string, std::map<std::string, std::string>>;

/// The machine, the build and the problem of a run.
struct Context {
  Scanner scanner;
  bool is_paper_problem = false;  ///< Whether the paper's times are comparable.
  bool bitwise = false;
  int ranks = 1;
  double peak_flops = 0;  ///< With the most threads, during the first number of events.
  bool partial = false;   ///< Whether rows are missing, as the run has not ended.
  int repetitions = 0;
  std::string launch;  ///< The launch shape that was asked for, if any.
  Identity identity;   ///< The facts that all its rows share.
  /// All other facts as text, by their names in the JSON.
  std::vector<std::pair<std::string, std::string>> facts;

  std::string fact(const std::string& name) const;
  Identity identity_of(const Result& row) const;
};

Context describe_run(const BenchOptions& options, const Scanner& scanner, EventSpan input,
                     const Ranks& ranks);

}  // namespace stripmlem
