#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/errors/error.hpp"
#include "common/event.hpp"
#include "common/image.hpp"
#include "common/scanner.hpp"

namespace stripmlem {

struct Device {
  std::string name;
  bool is_gpu = false;
  /// Neither a CPU nor a GPU, such as an FPGA or its emulator. It is used only when asked for.
  bool is_accelerator = false;
  /// Why it cannot run, with the remedy; empty if it can. It keeps its number, but is never chosen.
  std::string unavailable;
  std::string versions;  ///< Of its driver, runtime and toolkit, as far as the API tells.
  std::string
      bus_id;  ///< Its PCI address, such as 0000:3b:00.0, if the API tells. It may lack the domain.
  std::uint64_t memory = 0;  ///< A GPU's, in bytes, if the API tells.
  std::string context;       ///< The API whose context it runs in, if that is another.
};

/// A value of Settings::isa: a SIMD schedule's own code, without SIMD.
inline constexpr const char* kScalarIsa = "scalar";

/// How a back end should run. It ignores the fields that do not apply to it.
struct Settings {
  int device = 0;        ///< Index into BackendInfo::devices().
  int threads = 0;       ///< Host threads; 0 means default_threads().
  std::string isa;       ///< A name from common/platform/isa.hpp; empty means the best of this CPU.
  bool bitwise = false;  ///< Use the arithmetic that gives the same bits everywhere.
  int block_size = 0;    ///< Threads per block or work-group; 0 leaves it to the device.
  int grid_size = 0;     ///< Blocks or work-groups per launch; 0 leaves it to the device.
  std::uint64_t device_memory = 0;  ///< Bytes of events that a device may hold; 0: what is free.
  std::vector<std::string> force;   ///< Code paths to take on any device (docs/backends.md).
  bool tune = false;  ///< Try launch shapes in set-up, unless `block_size` or `grid_size` is set.
};

/// The result of one iteration over a back end's events.
struct Update {
  Image image;                ///< ρ′(l) · Σ_j P(j,l)/D_j.
  std::uint64_t used = 0;     ///< Events with D_j > 0.
  double log_likelihood = 0;  ///< Σ ln D_j over those events.
  /// Bitwise mode only: `image` as exact integers in units of 2^-kExactBits, which ranks can add.
  std::vector<std::uint64_t> exact;
  static constexpr int kExactBits = 30;

  /// Adds the result of further events.
  Update& operator+=(const Update& more);
};

/// How a GPU API's kernel is launched.
struct LaunchSize {
  int block = 0;       ///< Threads; 0 for a back end that launches nothing.
  int grid = 0;        ///< The most blocks.
  int tile_slots = 0;  ///< Pixels that a warp of the tuned schedule keeps.
  bool tuned = false;  ///< Whether Settings::tune chose these by trial, in any schedule.
};

/// Where a back end ended up running, for its row in the table.
struct Placement {
  int threads = 0;  ///< CPU threads; 0 on a GPU.
  std::string isa;  ///< Instruction set, architecture or execution space.
  /// Events that shared their kernel in a cell (docs/kernels.md), in the last iteration.
  std::uint64_t events_in_cells = 0;
  LaunchSize launch;
  /// The last iteration's kernels by the device's own clock; 0 if the API has none.
  double device_seconds = 0;
  /// False if it runs another back end's compiled kernel, and so says nothing about its own API.
  bool has_own_kernel = true;
  /// The part of the set-up that went into trying launch shapes and into a driver's compiler.
  double tuning_seconds = 0;
  /// What its events take of a device's free memory. Above 1, they are streamed to it.
  double memory_share = 0;
};

/// One schedule on one API, holding its events.
class Backend {
 public:
  virtual ~Backend() = default;

  /// Runs one iteration and blocks until it is done. `rho` has the scanner's shape, and is finite
  /// and not negative. No value of P is kept from one call to the next. A failure is an exception.
  virtual Update iterate(const Image& rho) = 0;
  virtual Placement placement() const = 0;

  /// The same for one share of the events, so that `bench` can spread a slow iteration over its
  /// rounds. The shares are dealt in turn, and so are alike; together they are one iteration. A
  /// back end that cannot do that returns nothing.
  virtual std::optional<Update> iterate_share(const Image& /*rho*/, Share /*share*/) {
    return std::nullopt;
  }
  /// `bench` calls this before each iteration, outside the timing.
  virtual void prepare() {}
};

/// When `bench` runs a back end that was not asked for by name.
enum class ByDefault { kAlways, kOnGpu, kNever };

struct BackendInfo {
  std::string name;
  std::string summary;  ///< A few words. Those before the first comma name the schedule.
  ByDefault by_default = ByDefault::kAlways;
  bool has_bitwise = false;
  bool has_isa = false;      ///< Whether Settings::isa has an effect on a CPU.
  bool one_device = false;   ///< Whether a process can use only one of its devices.
  int bytes_per_event = 18;  ///< Host memory that it needs at most, on top of the events.
  /// At least one device that can run, or it throws Unavailable.
  std::function<std::vector<Device>()> devices;
  /// Does all set-up: sorting, upload, compilation. It is called through make_backend() of
  /// common/iteration.hpp, which checks the arguments and fills in `threads`. The events outlive
  /// it.
  std::function<std::unique_ptr<Backend>(const Scanner&, EventSpan, const Settings&)> create;
  /// Runs nothing but FMAs on the device of the settings, for a time in proportion to `steps`, and
  /// returns the flops done. It blocks. Back ends that run only on the host leave it empty.
  std::function<double(const Settings&, int steps)> run_fmas;
  /// Whether it evaluates P for every event and pixel. Only such back ends compare devices and
  /// APIs.
  bool same_work = true;
  /// Gives up the API's devices, which none of its back ends may be using, so that another API can
  /// open them. That can end other uses of the API in the process, so it is not for libraries.
  std::function<void()> release;
  bool has_scalar = false;  ///< Whether Settings::isa may be kScalarIsa, outside bitwise mode.
  std::string api;          ///< The programming model, as people write it: "CUDA", "OpenMP".
  /// How it shares the work out: "paper" for the paper's CPU schedule, "thread", "warp",
  /// "scanline", "tuned", "cells", or a variant such as "warp-nocache".
  std::string schedule;
  /// Of a user's own kernel: a checksum of its file, or else where it came from. Empty for ours.
  std::string plugin;
  /// The remedy if it lists no GPU though another API does. Empty if it may have none by design.
  std::string no_gpu_advice;
};

/// The device list of a back end that runs on the host.
std::vector<Device> host_devices();

/// BackendInfo::bytes_per_event for these settings. In scalar code, every two events have a hull.
inline int bytes_per_event(const BackendInfo& info, const Settings& settings) {
  return std::max(info.bytes_per_event, 1) + (settings.isa == kScalarIsa ? 17 : 0);
}

/// Whether `settings` asks for the code path `path`.
inline bool is_forced(const Settings& settings, const std::string& path) {
  return std::find(settings.force.begin(), settings.force.end(), path) != settings.force.end();
}

/// For BackendInfo::devices: `devices`, unless none of them can run. Then it throws Unavailable
/// with their reasons, or with `if_none` if there are no devices.
inline std::vector<Device> any_usable(std::vector<Device> devices, const std::string& if_none) {
  std::string reasons;
  for (const Device& device : devices) {
    if (device.unavailable.empty()) return devices;
    if (reasons.find(device.unavailable) != std::string::npos) continue;
    reasons += (reasons.empty() ? "" : "; ") + device.unavailable;
  }
  if (std::ranges::any_of(devices, &Device::is_gpu)) throw UnusableGpu(reasons);
  throw Unavailable(devices.empty() ? if_none : reasons);
}

/// A BackendInfo::create that constructs a T, with `extra` after the usual arguments.
template <class T, class... Extra>
auto creates(Extra... extra) {
  return [=](const Scanner& scanner, EventSpan events, const Settings& settings) {
    return std::unique_ptr<Backend>(std::make_unique<T>(scanner, events, settings, extra...));
  };
}

}  // namespace stripmlem
