#include "bench/sensors/load.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <vector>

#include "common/errors/message.hpp"
#include "common/platform/machine.hpp"

namespace stripmlem {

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

void CpuTimes::add_since(const CpuTimes& start) {
  const CpuTimes end = now();
  for (const auto member :
       {&CpuTimes::running, &CpuTimes::waiting, &CpuTimes::elapsed, &CpuTimes::stolen}) {
    this->*member += std::max(end.*member - start.*member, 0.0);  // A thread may have ended.
  }
}

std::string signs_of_load(const CpuTimes& times, const ProbeLoad& probes) {
  // A shorter wait or theft is the noise of any machine, and would dominate a very short run.
  constexpr double kLeastSeconds = 0.2;
  std::vector<std::string> signs;
  const double waited =
      times.waiting > kLeastSeconds ? times.waiting / (times.running + times.waiting) : 0;
  if (waited > 0.1 || probes.off_cpu > 0.2) {
    signs.push_back(fmt::format("its threads were off the CPU {:.0f}% of the time",
                                100 * std::max(waited, probes.off_cpu)));
  }
  if (times.stolen > kLeastSeconds && times.stolen > 0.05 * times.elapsed) {
    signs.push_back(fmt::format("the hypervisor stole {:.0f}% of the time",
                                100 * times.stolen / times.elapsed));
  }
  if (probes.spread > 0.2) {
    signs.push_back(fmt::format("the FMA peak varied by {:.0f}%", 100 * probes.spread));
  }
  return listed(signs, "; ");
}

}  // namespace stripmlem
