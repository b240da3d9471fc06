#include "bench/sensors/monitor.hpp"

#include <fstream>
#include <string>

namespace stripmlem {

Rapl::Rapl(const std::filesystem::path& folder) {
  std::error_code error;
  for (const auto& zone : std::filesystem::directory_iterator(folder, error)) {
    // AMD's have this name too. intel-rapl-mmio repeats a package, and other zones are parts or
    // sums.
    std::string name;
    std::ifstream(zone.path() / "name") >> name;
    if (!zone.path().filename().string().starts_with("intel-rapl:") || !name.starts_with("package"))
      continue;
    Counter& counter = counters_.emplace_back(Counter{zone.path() / "energy_uj"});
    if (!(std::ifstream(zone.path() / "max_energy_range_uj") >> counter.range) ||
        !(std::ifstream(counter.file) >> counter.last)) {
      counters_.clear();
      return;
    }
  }
}

std::optional<double> Rapl::joules() {
  for (Counter& counter : counters_) {
    std::uint64_t now = 0;
    if (!(std::ifstream(counter.file) >> now)) {
      counters_.clear();
      break;
    }
    microjoules_ += now - counter.last + (now < counter.last ? counter.range : 0);
    counter.last = now;
  }
  if (counters_.empty()) return std::nullopt;
  return 1e-6 * static_cast<double>(microjoules_);
}

DeviceMonitor::DeviceMonitor(const Device& device, int own_processes, const Sources& sources)
    : nvml_(device.bus_id, sources.nvml), own_processes_(own_processes) {
  if (!device.is_gpu && !device.is_accelerator) rapl_.emplace(sources.rapl);
}

void DeviceMonitor::begin() { at_begin_ = rapl_ ? rapl_->joules() : std::nullopt; }

void DeviceMonitor::end(double iterations, double seconds, Conditions& conditions) {
  constexpr double kLeastSample = 0.02;  // RAPL's counters move every millisecond.
  constexpr double kLeastTotal = 0.5;
  const std::optional<double> now = rapl_ ? rapl_->joules() : std::nullopt;
  if (now && at_begin_ && *now > *at_begin_ && seconds >= kLeastSample) {
    joules_ += *now - *at_begin_;
    iterations_ += iterations;
    seconds_ += seconds;
  }
  if (seconds_ >= kLeastTotal) conditions.joules = joules_ / iterations_;
  read_state(conditions);
}

// NVML's counter moves in steps of up to 0.1 s. So the count runs from just after one step to just
// after another, and its error is the shorter of an iteration and a step.
std::optional<double> DeviceMonitor::gpu_joules(const std::function<double()>& iterate) {
  constexpr double kStep = 0.1, kAccuracy = 0.05, kLeastSeconds = 0.5;
  if (!nvml_.millijoules()) return std::nullopt;
  double now = iterate();
  int iterations = 0;
  const auto next_step = [&] {
    const std::optional<std::uint64_t> before = nvml_.millijoules();
    std::optional<std::uint64_t> after = before;
    for (const double limit = now + 5 * kStep; after == before && now < limit; ++iterations) {
      now = iterate();
      after = nvml_.millijoules();
    }
    return after != before ? after : std::nullopt;
  };
  const std::optional<std::uint64_t> first = next_step();
  const double start = now;
  for (iterations = 0; first; ++iterations) {
    const double seconds = now - start;
    if (seconds >= kLeastSeconds && (iterations >= 1 / kAccuracy || seconds >= kStep / kAccuracy))
      break;
    now = iterate();
  }
  const std::optional<std::uint64_t> last = first ? next_step() : std::nullopt;
  // The counter starts again if the driver is reloaded.
  if (!last || *last <= *first) return std::nullopt;
  return 1e-3 * static_cast<double>(*last - *first) / iterations;
}

void DeviceMonitor::read_state(Conditions& conditions) {
  conditions.driver = nvml_.driver();
  conditions.power_limit_watts = nvml_.power_limit_watts();
  conditions.memory_mhz = nvml_.memory_mhz();
  conditions.power_limited |= nvml_.is_at_power_limit();
  const std::optional<double> mhz = nvml_.core_mhz();
  if (mhz) conditions.core_mhz.push_back(*mhz);
  if (const std::string flag = nvml_.throttling(); !flag.empty() && mhz) {
    flagged_mhz_.push_back(*mhz);
    flag_ = flag;
  }
  ++readings_;
  if (nvml_.processes().value_or(0) > own_processes_) ++shared_readings_;

  // Any change of clocks can raise a flag, and a laptop raises one under ordinary load. So a flag
  // counts only if it is frequent and the clock has dropped: from the row's own highest, or far
  // below the GPU's.
  const auto is_frequent = [&](std::size_t count) { return 4 * count >= readings_; };
  conditions.shared = is_frequent(shared_readings_);
  conditions.throttled_by.clear();
  if (!is_frequent(flagged_mhz_.size())) return;
  const double usual = std::max(0.9 * std::ranges::max(conditions.core_mhz),
                                0.6 * nvml_.most_core_mhz().value_or(0));
  if (quantile(flagged_mhz_, 0.5) < usual) conditions.throttled_by = flag_;
}

}  // namespace stripmlem
