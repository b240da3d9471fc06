#include "bench/observer.hpp"

#include <fmt/format.h>

#include <cstring>

#include "cli/flags.hpp"
#include "cli/terminal.hpp"

namespace stripmlem {

Guard::Guard(bool owns_process) {
  if (!owns_process) return;
  all_backends();  // What exists before the handler still does when exit() calls it.
  handler_.emplace([this] {
    const int signal = ShutdownHandler::cause();
    const std::string who = running_.empty() ? "bench" : running_;
    if (signal == ShutdownHandler::kExit) {
      fmt::print(stderr, "\nbench: {} ended the process with exit()\n", who);
    } else if (ShutdownHandler::is_crash(signal)) {
      fmt::print(stderr, "\nbench: {} crashed: {}\n", who, strsignal(signal));
    }
    if (record_) record_->salvage();
  });
}

Guard::~Guard() {
  try {
    if (record_) with_record(&Record::salvage);
  } catch (const std::exception& error) {
    print_error("bench", error);
  }
}

std::unique_lock<std::mutex> Guard::lock() {
  return handler_ ? handler_->lock() : std::unique_lock<std::mutex>();
}

void Guard::running(const std::string& name) {
  const auto held = lock();
  running_ = name;
}

void Guard::open(OutputOptions output, const Context& context, const Skipped& skipped,
                 const ResumedRun& earlier) {
  const auto held = lock();
  record_.emplace(std::move(output), context, skipped, earlier);
}

void Guard::with_record(const std::function<void(Record&)>& change) {
  const auto held = lock();
  change(record_.value());
}

Observer::Observer(std::span<const Candidate> candidates, std::uint64_t events, Progress& progress,
                   Forecast& forecast, Guard& guard, std::function<void()> check_for_stop)
    : candidates(candidates),
      events(events),
      progress(progress),
      forecast(forecast),
      guard(guard),
      check_for_stop(std::move(check_for_stop)) {}

void Observer::setting_up(std::size_t row) {
  if (check_for_stop) check_for_stop();
  progress.set_note(" (" + forecast.place() + forecast.time_left() + ")");
  progress.step(fmt::format("{} events: {}", format_count(events), candidates[row].info->name));
}

void Observer::running(std::optional<std::size_t> row) {
  guard.running(row ? candidates[*row].info->name : "");
}

void Observer::sampled(std::size_t row, double iteration, int done, int planned) {
  if (check_for_stop) check_for_stop();
  forecast.advance(candidates[row], events, iteration, planned > 0 ? 1.0 * done / planned : 1);
  if (done < 2) return;
  progress.set_note("");
  progress.update(fmt::format("{} events: round {} of {}{}", format_count(events), done, planned,
                              forecast.time_left()));
}

void Observer::publish(std::span<const Result> rows, double peak_flops) {
  guard.with_record([&](Record& record) { record.update(rows, peak_flops); });
}

}  // namespace stripmlem
