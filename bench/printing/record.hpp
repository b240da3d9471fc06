#pragma once

#include <span>
#include <string>
#include <vector>

#include "bench/printing/outputs.hpp"
#include "bench/printing/report.hpp"
#include "cli/last_words.hpp"

namespace stripmlem {

/// The rows of a run so far, and their way to the terminal and the files.
class Record {
 public:
  /// Only the root rank's `writes`. The rows of `earlier` stay in the files until update() has
  /// newer ones.
  Record(const BenchOptions& options, Context context, Skipped skipped, bool writes,
         const Earlier& earlier);
  Record(const Record&) = delete;
  Record& operator=(const Record&) = delete;
  ~Record();

  /// Replaces the rows of the current number of events.
  void update(std::span<const Result> rows, double peak_flops);
  /// Notes a back end that turned out not to run.
  void skip(const std::string& backend, const std::string& reason);
  /// Prints their table.
  void end_size();
  /// Prints the findings, and writes the files.
  BenchOutcome finish();

 private:
  std::span<const Result> current() const { return std::span(results_).subspan(ended_); }
  std::unique_lock<std::mutex> lock();
  std::string size_text(Style style) const;
  Style terminal_style() const;
  std::string closing_text(Style style) const;
  Outputs::Content content() const;
  void print(const std::string& text);
  /// For a run that ends early.
  void salvage();

  bool paper_;
  Context context_;
  Skipped skipped_;
  std::FILE* terminal_;  ///< Null on the other ranks, and for a library's caller.
  std::vector<Result> earlier_rows_;
  Outputs outputs_;
  std::vector<Result> results_;
  std::size_t ended_ = 0;  ///< Rows whose table is printed.
  double peak_flops_ = 0;
  std::string text_, markdown_;
  std::optional<LastWords> last_words_;
};

}  // namespace stripmlem
