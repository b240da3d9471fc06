#include "bench/printing/record.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "bench/printing/json.hpp"
#include "bench/run/table.hpp"
#include "cli/terminal.hpp"
#include "common/errors/error.hpp"

namespace stripmlem {

Record::Record(const BenchOptions& options, Context context, Skipped skipped, bool writes,
               const Earlier& earlier)
    : paper_(options.paper),
      context_(std::move(context)),
      skipped_(std::move(skipped)),
      terminal_(writes && !options.check_for_stop
                    ? results_stream({options.json, options.csv, options.markdown})
                    : nullptr),
      earlier_rows_(earlier.rows),
      outputs_(writes ? Outputs(options, earlier) : Outputs()),
      markdown_(fenced(context_.text())) {
  context_.partial = true;
  print(context_.text());
  if (!options.check_for_stop) last_words_.emplace([this] { salvage(); });
}

Record::~Record() {
  try {
    const auto held = lock();
    salvage();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", explain(error).c_str());
  }
}

std::unique_lock<std::mutex> Record::lock() {
  return last_words_ ? last_words_->lock() : std::unique_lock<std::mutex>();
}

void Record::update(std::span<const Result> rows, double peak_flops) {
  const auto held = lock();
  results_.resize(ended_);
  results_.insert(results_.end(), rows.begin(), rows.end());
  peak_flops_ = peak_flops;
  if (ended_ == 0) context_.peak_flops = peak_flops;
  if (!rows.empty()) outputs_.keep(content());
}

void Record::skip(const std::string& backend, const std::string& reason) {
  const auto held = lock();
  add_skipped(skipped_, backend, reason);
}

void Record::end_size() {
  const auto held = lock();
  print(size_text(terminal_style()));
  markdown_ += size_text(kMarkdown);
  ended_ = results_.size();
}

BenchOutcome Record::finish() {
  const auto held = lock();
  context_.partial = false;
  earlier_rows_.clear();
  print(closing_text(terminal_style()));
  outputs_.finish(content());
  return {std::ranges::all_of(results_, &Result::passed), text_, csv_report(context_, results_)};
}

std::string Record::size_text(Style style) const {
  return current().empty() ? "" : size_report(context_, current(), peak_flops_, style);
}

Style Record::terminal_style() const {
  return {.width = terminal_ != nullptr ? terminal_width(terminal_) : SIZE_MAX};
}

std::string Record::closing_text(Style style) const {
  return closing_report(context_, results_, paper_, skipped_, style);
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
    return format == Outputs::Format::kCsv ? csv_report(context_, rows)
                                           : json_report(context_, rows, companions);
  };
}

void Record::print(const std::string& text) {
  text_ += text;
  if (terminal_ != nullptr) fmt::print(terminal_, "{}", wrap(text, terminal_style().width));
}

void Record::salvage() {
  if (!context_.partial || results_.empty() || terminal_ == nullptr) return;
  print(size_text(terminal_style()));
  fmt::print(stderr, "\nThis is a partial run, of {} rows.\n", results_.size());
  outputs_.salvage(content());
  context_.partial = false;
}

}  // namespace stripmlem
