// What a GPU API provides. Set-up, the iteration and tuning exist once, on top of this.
#pragma once

#include <cmath>

#include <cstddef>
#include <memory>
#include <span>
#include <string>

#include "backends/gpu/arguments.hpp"
#include "common/backend.hpp"

namespace stripmlem {

struct DeviceLimits {
  std::uint64_t free;            ///< Bytes of free memory.
  std::uint64_t largest_buffer;  ///< The most bytes of one allocation.
  int multiprocessors;
  std::size_t shared_bytes;  ///< That one block may have.
  /// Its measured FMA rate in FLOP/s, in an API whose multiprocessors may be much smaller units.
  double flops = INFINITY;
};

struct LaunchShape {
  int block = 0;     ///< Threads.
  int grid = 0;      ///< The most blocks of a launch. Each takes items until none is left.
  TileShape tile{};  ///< The lanes of a warp and, in the tuned schedule, the block's division.
  int shared_words = 0;
  ScanShape scan{};

  ScanVariant scan_variant() const {
    if (scan.in_shared == 0) return kScanInGlobal;
    return scan.bands * scan.parts == 1 ? kScanOneSegment : kScanInShared;
  }

  /// The blocks that `items` keep busy.
  int blocks(Schedule schedule, int items) const {
    // A block that copies the image needs enough events to pay for that.
    constexpr int kLeastScanned = 4096;
    int each = schedule >= Schedule::kTuned ? 1 : block;
    if (schedule == Schedule::kWarp) each = std::max(block / tile.lanes, 1);
    if (scan.in_shared != 0) each = kLeastScanned;
    return std::clamp((items + each - 1) / each, 1, grid);
  }
};

/// One device, through one API. It is usually a GPU, but OpenCL, SYCL and Kokkos also give CPUs.
/// Its calls take effect in their order, and only upload(), upload_texture() and download() wait
/// for the device.
class ComputeDevice {
 public:
  /// A pointer on the device, or the API's handle for it. The host never follows it.
  using Memory = std::shared_ptr<void>;

  virtual ~ComputeDevice() = default;

  /// Makes the device the calling thread's, in an API that has a current one.
  virtual void select() const {}
  virtual DeviceLimits limits() const = 0;
  virtual Placement placement(Schedule schedule, const LaunchShape& shape) const = 0;

  virtual Memory allocate(std::size_t bytes) = 0;
  /// Host memory that the device reaches without a copy in between.
  virtual std::shared_ptr<void> allocate_pinned(std::size_t bytes) = 0;
  /// `from` may change once this returns.
  virtual void upload(void* to, std::span<const std::byte> from) = 0;
  /// The same for a `from` that stays as it is until the next download. If it is pinned, this does
  /// not wait.
  virtual void queue_upload(void* to, std::span<const std::byte> from) = 0;
  Memory copy_of(std::span<const std::byte> bytes) {
    Memory memory = allocate(std::max<std::size_t>(bytes.size(), 1));
    upload(memory.get(), bytes);
    return memory;
  }
  /// Waits for all earlier work, and throws if that failed.
  virtual void download(std::span<std::byte> to, const void* from) = 0;
  virtual void clear(void* memory, std::size_t bytes) = 0;
  /// Uploads ρ′ as a texture if the schedule reads one here, and returns whether it does.
  virtual bool upload_texture(Schedule /*schedule*/, const ScannerMetrics& /*metrics*/,
                              const float* /*rho*/) {
    return false;
  }

  /// Chooses a launch that the device can run for a schedule. It launches nothing, and may be
  /// called any number of times.
  ///
  /// `block` is the threads per block, or 0 for the device's usual number. If the device cannot
  /// take it, this throws InputError through refuse_block(). Kokkos rounds the blocks of the
  /// paper's schedules to whole warps instead.
  ///
  /// `slots` is the most that a warp of the tuned schedule may have, or 0 for as many as suit the
  /// device. The other schedules ignore it.
  ///
  /// In the result, `grid` is at least 1, and the caller may change it to any other positive
  /// number. `tile.lanes` is the size of the groups that the events must be sorted into.
  /// `tile.slots` is 0 if no tile fits such a block, which must then not be launched.
  /// `shared_words` is the shared memory of one block, in floats.
  virtual LaunchShape shape(const ScannerMetrics& metrics, Schedule schedule, int block,
                            int slots) = 0;
  virtual void launch(Schedule schedule, const LaunchShape& shape, const Arguments& a) = 0;
  /// Runs fold_word() of common/kernel/event.h for each word of the totals.
  virtual void fold(const Arguments& a) = 0;

  /// The device's own clock around some launches. An API without one gives 0 seconds.
  virtual void start_clock() {}
  virtual void stop_clock() {}
  /// After a download.
  virtual double seconds() { return 0; }
};

/// The launch of gpu/probe.h: whole blocks that fill each multiprocessor several times.
inline constexpr int kProbeBlock = 256;
inline constexpr int kProbeThreadsPerUnit = 24 * kProbeBlock;
inline constexpr float kProbeSeed = 0.5f;
inline double probe_flops(int threads, int steps) {
  return 2.0 * int{kProbeFmas} * threads * steps;
}

/// DeviceLimits::flops, from some milliseconds of `run_fmas`, which is as in BackendInfo.
double measure_flops(const std::function<double(int steps)>& run_fmas);

}  // namespace stripmlem
