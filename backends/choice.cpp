#include "backends/choice.hpp"

#include <cmath>

#include "backends/devices.hpp"
#include "backends/list.hpp"
#include "common/iteration.hpp"

namespace stripmlem {
namespace {

constexpr double kNever = 1e30;

/// Seconds, for all events.
struct Cost {
  double setup = kNever;
  double iteration = kNever;
};

/// The part grows until its iteration is long enough to time. What a device needs only once, such
/// as a context or a compilation, is spent by then, and so does not count.
Cost time_part(const BackendInfo& info, int device, const Job& job) try {
  constexpr std::size_t kFirst = 1024;
  constexpr std::size_t kMost = std::size_t{1} << 19;
  constexpr double kEnoughSeconds = 0.004;
  Settings settings = job.settings;
  settings.device = device;
  const Image rho = job.scanner.image(1);
  make_backend(info, job.scanner, {}, settings);
  for (std::size_t size = kFirst;; size *= 8) {
    const EventSpan part = job.events.first(std::min(size, job.events.size()));
    const double before_setup = job.now();
    const auto backend = make_backend(info, job.scanner, part, settings);
    Cost estimate{job.now() - before_setup};
    for (int trial = 0; trial < 2; ++trial) {
      const double start = job.now();
      backend->iterate(rho);
      estimate.iteration = std::min(estimate.iteration, job.now() - start);
    }
    if (part.size() < job.events.size() && size < kMost && estimate.iteration < kEnoughSeconds)
      continue;
    const double scale =
        part.empty() ? 1
                     : static_cast<double>(job.events.size()) / static_cast<double>(part.size());
    return {scale * estimate.setup, scale * estimate.iteration};
  }
} catch (const std::exception&) {
  return {};  // An error in the input comes up again in the back end that is chosen.
}

/// Cells need all events to show their gain, so it is assumed here. It grows with the events per
/// pixel, up to 6: that is the gain in time on a CPU (docs/performance.md), and in instructions on
/// a GPU (docs/backends.md). Their set-up takes about three times as long as the tuned schedule's.
Cost with_cells(const Cost& tuned, const Job& job) {
  const double per_pixel =
      static_cast<double>(job.events.size()) / job.scanner.rows() / job.scanner.cols();
  const double gain = job.settings.bitwise ? 1 : std::clamp(std::sqrt(per_pixel / 50), 1.0, 6.0);
  return {3 * tuned.setup, tuned.iteration / gain};
}

}  // namespace

Choice first_to_finish(const std::vector<Contender>& contenders, const Job& job) {
  Choice best{contenders.back().cells, contenders.back().device};
  double least = kNever;
  for (const Contender& contender : contenders) {
    const auto consider = [&](const BackendInfo* info, const Cost& cost) {
      const double seconds = job.ranks.max(cost.setup + job.iterations * cost.iteration);
      if (seconds < least) best = {info, contender.device};
      least = std::min(least, seconds);
    };
    const Cost tuned = time_part(*contender.tuned, contender.device, job);
    consider(contender.cells, with_cells(tuned, job));
    if (contender.scanline == nullptr) continue;  // Where cells gain nothing, simd-cells is simd.
    consider(contender.tuned, tuned);
    if (!job.settings.bitwise)
      consider(contender.scanline, time_part(*contender.scanline, contender.device, job));
  }
  return best;
}

Choice choose_backend(const std::string& device, const Job& job) {
  const BackendInfo& expected = fastest_backend(device);
  const std::vector<int> matches = required_devices(expected, device);
  const std::vector<Device> devices = expected.devices();
  const int number = device_for_rank(devices, matches, job.ranks);
  const bool all_have_gpus = job.ranks.max(devices[number].is_gpu ? 0 : 1) == 0;
  if (!all_have_gpus) return {&expected, number};

  const auto sibling = [&](const char* schedule) {
    return &*std::ranges::find_if(all_backends(), [&](const BackendInfo& info) {
      return info.api == expected.api && info.schedule == schedule;
    });
  };
  std::vector<Contender> contenders = {{&expected, sibling("cells"), number, sibling("scanline")}};
  if (device.empty()) {
    const BackendInfo& cpu = fastest_on_cpu();
    contenders.push_back({cpu.name == "simd-cells" ? &find_backend("simd") : &cpu, &cpu});
  }
  return first_to_finish(contenders, job);
}

}  // namespace stripmlem
