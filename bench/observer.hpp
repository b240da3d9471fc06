#pragma once

#include "bench/measure/forecast.hpp"
#include "bench/measure/rounds.hpp"
#include "bench/print/record.hpp"
#include "cli/signals.hpp"

namespace stripmlem {

/// Keeps the rows of a run however it ends, and names the row whose code ended it.
class Guard {
 public:
  /// A library must leave signals and exit() to its caller.
  explicit Guard(bool owns_process);
  Guard(const Guard&) = delete;
  Guard& operator=(const Guard&) = delete;
  ~Guard();

  /// Names the code that runs now; "" is our own.
  void running(const std::string& name);
  void open(OutputOptions output, const Context& context, const Skipped& skipped,
            const ResumedRun& earlier);
  /// Calls `change` with the record, which a signal's handler does not read meanwhile.
  void with_record(const std::function<void(Record&)>& change);

 private:
  std::unique_lock<std::mutex> lock();

  std::string running_;
  std::optional<Record> record_;
  std::optional<ShutdownHandler> handler_;
};

/// Passes the news of the rounds of one number of events on to the line of progress and the record.
struct Observer final : RoundListener {
  std::span<const Candidate> candidates;
  std::uint64_t events;
  Progress& progress;
  Forecast& forecast;
  Guard& guard;
  std::function<void()> check_for_stop;  ///< As in BenchOptions.

  Observer(std::span<const Candidate> candidates, std::uint64_t events, Progress& progress,
           Forecast& forecast, Guard& guard, std::function<void()> check_for_stop);

  void setting_up(std::size_t row) override;
  void running(std::optional<std::size_t> row) override;
  void sampled(std::size_t row, double iteration, int done, int planned) override;
  void publish(std::span<const Result> rows, double peak_flops) override;
};

}  // namespace stripmlem
