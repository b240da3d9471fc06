#pragma once

#include <functional>

#include "backends/gpu/chunks.hpp"
#include "common/kernel/image_buffers.hpp"

namespace stripmlem {

/// The images' way to a device and back. A subclass launches the kernels in between.
class DeviceBackend : public Backend {
 public:
  Update iterate(const Image& rho) override;
  Placement placement() const override;
  /// Keeps the launch shape that is fastest in a brief trial.
  void tune(const Scanner& scanner);

 protected:
  /// Chunks, and their place on the device unless they are streamed.
  struct Placed {
    struct Buffers {
      ComputeDevice::Memory bytes, item_headers;
    };
    std::vector<Chunk> chunks;
    std::vector<Buffers> buffers;
  };

  DeviceBackend(std::unique_ptr<ComputeDevice> device, Schedule schedule, const Scanner& scanner,
                std::size_t events, const Settings& settings);

  /// Adds all events to the totals, in one call of collect() or more.
  virtual void project() = 0;
  /// Adds what the kernels of `launch` sum to the iteration's totals, and returns those. It waits
  /// for the device once.
  std::span<const U64> collect(const std::function<void()>& launch);

  Placed place(const Chunks& chunks);
  void run(Schedule schedule, const LaunchShape& shape, const Placed& placed);
  /// Some drivers finish compiling at the first launch, and that is set-up.
  void warm_up(Schedule schedule, const LaunchShape& shape);

  std::unique_ptr<ComputeDevice> device_;
  Schedule schedule_;
  HostMetrics metrics_;
  LaunchShape shape_;
  Arguments arguments_;

 private:
  /// Clears the totals, calls `launch`, and downloads their start. Throws DeviceFault if a kernel
  /// has left the device unusable.
  void launch_and_wait(std::span<std::byte> totals, const std::function<void()>& launch);

  ImageBuffers images_;
  ComputeDevice::Memory rho_, totals_;
  std::shared_ptr<void> pinned_;
  Placed::Buffers staging_;  ///< For streamed chunks. It grows as they need.
  std::size_t staging_bytes_ = 0, staging_headers_ = 0;
  double device_seconds_ = 0, tuning_seconds_ = 0, memory_share_ = 0;
  std::size_t chunk_step_ = 1;  ///< While tuning, run() launches only every so many chunks.
  bool tuned_ = false;
};

/// The cells schedule on `device`, which it takes over. Null if the events are too sparse for
/// cells.
std::unique_ptr<DeviceBackend> make_cells_backend(std::unique_ptr<ComputeDevice>& device,
                                                  const Scanner& scanner, EventSpan events,
                                                  const Settings& settings);

}  // namespace stripmlem
