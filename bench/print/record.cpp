#include "bench/print/record.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "bench/print/details.hpp"
#include "bench/print/json.hpp"
#include "bench/print/paper.hpp"
#include "bench/print/summary.hpp"
#include "cli/terminal.hpp"

namespace stripmlem {

Record::Record(OutputOptions output, Context context, Skipped skipped, const ResumedRun& earlier)
    : output_(std::move(output)),
      context_(std::move(context)),
      skipped_(std::move(skipped)),
      earlier_rows_(earlier.rows),
      outputs_(output_.files, earlier) {
  context_.partial = true;
}

void Record::update(std::span<const Result> rows, double peak_flops) {
  results_.resize(ended_);
  std::ranges::copy_if(rows, std::back_inserter(results_), &Result::has_outcome);
  peak_flops_ = peak_flops;
  if (ended_ == 0) context_.peak_flops = peak_flops;
  if (!current().empty()) outputs_.keep(content());
}

void Record::skip(const std::string& backend, const SkipReason& reason) {
  add_skipped(skipped_, backend, reason);
}

void Record::end_size() {
  print(size_text(terminal_style()));
  markdown_ += size_text(kMarkdown);
  ended_ = results_.size();
}

void Record::finish() {
  context_.partial = false;
  earlier_rows_.clear();
  print(closing_text(terminal_style()));
  outputs_.finish(content());
}

void Record::salvage() {
  if (!context_.partial || results_.empty() || output_.terminal == nullptr) return;
  print(size_text(terminal_style()));
  std::fflush(output_.terminal);
  fmt::print(stderr, "\nThis is a partial run, of {} rows.\n", results_.size());
  outputs_.salvage(content());
  context_.partial = false;
}

Table Record::csv() const { return csv_table(context_, Analysis(results_)); }

Style Record::terminal_style() const {
  return {.width = output_.terminal != nullptr ? terminal_width(output_.terminal) : SIZE_MAX};
}

std::string Record::size_text(Style style) const {
  if (current().empty()) return "";
  const Analysis analysis(current());
  const std::string& base = output_.baseline.row;
  std::string text = heading(title(context_, current().front().events), style);
  if (ended_ == 0) text.erase(0, 1);
  if (ended_ == 0 && (output_.details || style.markdown)) text += context_details(context_, style);
  if (!output_.details || style.markdown)
    text += summary_tables(analysis, base.empty() ? kScalarBase : base, style);
  if (output_.details || style.markdown) text += detailed_tables(analysis, peak_flops_, style);
  return text + summary_notes(analysis, output_.baseline, style);
}

std::string Record::closing_text(Style style) const {
  const std::string notes = output_.details || style.markdown
                                ? detailed_notes(context_, results_, skipped_, style)
                                : skipped_note(skipped_, style);
  return notes + paper_report(Analysis(results_), context_.is_paper_problem, style);
}

Outputs::Content Record::content() const {
  return [this](Outputs::Format format, const std::vector<std::string>& companions) {
    if (format == Outputs::Format::kMarkdown) {
      return markdown_ + size_text(kMarkdown) +
             (context_.partial ? paragraph("This is a partial run.", kMarkdown)
                               : closing_text(kMarkdown));
    }
    std::vector<Result> rows = results_;
    for (const Result& row : earlier_rows_) {
      if (std::ranges::count(results_, row.key(), &Result::key) == 0) rows.push_back(row);
    }
    const Analysis analysis(rows);
    return format == Outputs::Format::kCsv ? csv_table(context_, analysis).csv()
                                           : json_report(context_, analysis, companions);
  };
}

void Record::print(const std::string& text) {
  text_ += text;
  if (output_.terminal != nullptr)
    fmt::print(output_.terminal, "{}", wrap(text, terminal_style().width));
}

}  // namespace stripmlem
