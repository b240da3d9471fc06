#include "bench/sensors/load.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <thread>
#include <vector>

#include "common/errors/message.hpp"
#include "common/platform/machine.hpp"
#include "common/platform/system.hpp"

namespace stripmlem {
namespace {

constexpr double kMostOffCpu = 0.2;  // Of a probe's time.

/// The share of their time that threads waited for a CPU, and that a hypervisor stole. Each is 0 if
/// it is small, or lasted less than `least_seconds`, which is the noise of any machine.
struct Losses {
  Losses(const CpuTimes& t, double least_seconds) {
    if (t.waiting > std::max(least_seconds, 0.1 * (t.running + t.waiting)))
      waited = t.waiting / (t.running + t.waiting);
    if (t.stolen > std::max(least_seconds, 0.05 * t.elapsed)) stolen = t.stolen / t.elapsed;
  }
  double waited = 0, stolen = 0;
};

double process_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

}  // namespace

CpuTimes CpuTimes::now() {
  CpuTimes times;
  std::error_code error;
  for (const auto& thread : std::filesystem::directory_iterator("/proc/self/task", error)) {
    double running = 0;
    double waiting = 0;
    std::ifstream(thread.path() / "schedstat") >> running >> waiting;
    times.running += 1e-9 * running;
    times.waiting += 1e-9 * waiting;
  }
  const std::vector<int> cpus = allowed_cpus();
  std::ifstream stat("/proc/stat");
  for (std::string line; std::getline(stat, line) && line.starts_with("cpu");) {
    std::istringstream fields(line.substr(3));
    int cpu = 0;
    if (line[3] == ' ' || !(fields >> cpu) || !std::ranges::binary_search(cpus, cpu)) continue;
    double seconds = 0;
    for (int state = 0; state < 8; ++state) {  // Steal time is the last of these.
      fields >> seconds;
      seconds /= static_cast<double>(sysconf(_SC_CLK_TCK));
      times.elapsed += seconds;
    }
    times.stolen += seconds;
  }
  return times;
}

void CpuTimes::add(const CpuTimes& start, const CpuTimes& end) {
  for (const auto member :
       {&CpuTimes::running, &CpuTimes::waiting, &CpuTimes::elapsed, &CpuTimes::stolen}) {
    this->*member += std::max(end.*member - start.*member, 0.0);  // A thread may have ended.
  }
}

ThreadCounter::ThreadCounter() {
  std::this_thread::sleep_for(std::chrono::milliseconds(250));  // LLVM's OpenMP spins for 200.
  threads_ = os::cpu_seconds_by_thread();
  process_ = process_seconds();
}

int ThreadCounter::count(double seconds) const {
  double ended = process_seconds() - process_;  // The time of threads that no longer exist.
  std::vector<double> times = {0};
  for (const auto& [thread, total] : os::cpu_seconds_by_thread()) {
    times.push_back(total - (threads_.contains(thread) ? threads_.at(thread) : 0));
    ended -= times.back();
  }
  const double least = std::max(std::ranges::max(times), std::min(ended, seconds)) / 8;
  const auto living = std::ranges::count_if(times, [&](double time) { return time > least; });
  const double others = ended > least ? std::max(std::round(ended / seconds), 1.0) : 0;
  return std::max(static_cast<int>(static_cast<double>(living) + others), 1);
}

bool is_disturbed(const CpuTimes& sample, double off_cpu) {
  const Losses losses(sample, 0.015);  // Steal time is counted in steps of 0.01 s.
  return losses.waited > 0 || losses.stolen > 0 || (sample.running < 0.05 && off_cpu > kMostOffCpu);
}

std::string signs_of_load(const CpuTimes& times, const ProbeLoad& probes) {
  const Losses losses(times, 0.2);
  std::vector<std::string> signs;
  if (losses.waited > 0 || probes.off_cpu > kMostOffCpu) {
    signs.push_back(fmt::format("its threads were off the CPU {:.0f}% of the time",
                                100 * std::max(losses.waited, probes.off_cpu)));
  }
  if (losses.stolen > 0)
    signs.push_back(fmt::format("the hypervisor stole {:.0f}% of the time", 100 * losses.stolen));
  if (probes.spread > 0.2) {
    signs.push_back(fmt::format("the FMA peak varied by {:.0f}%", 100 * probes.spread));
  }
  return listed(signs, "; ");
}

}  // namespace stripmlem
