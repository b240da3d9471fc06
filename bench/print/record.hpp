#pragma once

#include "bench/print/outputs.hpp"
#include "bench/print/table.hpp"

namespace stripmlem {

/// What the printing stage is asked for.
struct OutputOptions {
  Outputs::Paths files;
  std::FILE* terminal = nullptr;  ///< Null on the other ranks, and for a library's caller.
  bool details = false;
  Baseline baseline;
};

/// The rows of a run so far, and their way to the terminal and the files.
class Record {
 public:
  /// The rows of `earlier` stay in the files until update() has newer ones.
  Record(OutputOptions output, Context context, Skipped skipped, const ResumedRun& earlier);

  /// Replaces the rows of the current number of events by those of `rows` that have an outcome.
  void update(std::span<const Result> rows, double peak_flops);
  /// Notes a back end that turned out not to run.
  void skip(const std::string& backend, const SkipReason& reason);
  /// Prints their tables.
  void end_size();
  /// Prints the paper's table, and writes the files.
  void finish();
  /// In place of finish(), for a run that ends early.
  void salvage();

  std::span<const Result> rows() const { return results_; }
  /// All that was printed, or would have been.
  const std::string& text() const { return text_; }
  Table csv() const;

 private:
  std::span<const Result> current() const { return std::span(results_).subspan(ended_); }
  Style terminal_style() const;
  std::string size_text(Style style) const;
  std::string closing_text(Style style) const;
  Outputs::Content content() const;
  void print(const std::string& text);

  OutputOptions output_;
  Context context_;
  Skipped skipped_;
  std::vector<Result> earlier_rows_;
  Outputs outputs_;
  std::vector<Result> results_;
  std::size_t ended_ = 0;  ///< Rows whose table is printed.
  double peak_flops_ = 0;
  std::string text_, markdown_;
};

}  // namespace stripmlem
