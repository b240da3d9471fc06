// The tuned schedule in its CPU shape, on a device of OpenCL or SYCL.
#pragma once

#include "backends/gpu/compute_device.hpp"

namespace stripmlem {

/// The arguments of a kernel that runs cpu/tuned.h. Its items are batches.
struct LaneArguments : Arguments {
  const Batch* batches = nullptr;
  float* scratch = nullptr;  ///< `scratch_floats` for each work-item.
  std::size_t scratch_floats = 0;
  int pixels = 0, rows = 0;      ///< The sizes that the scratch is laid out for.
  unsigned int* next = nullptr;  ///< The batch that is taken next.
  U64* sums = nullptr;           ///< Of the copies of the totals.
};

/// That kernel, in one API.
struct LaneLauncher {
  int lanes;
  bool is_cpu;
  /// Starts one work-item per worker, each of which takes batches until none is left.
  std::function<void(const LaneArguments&, int workers)> launch;
  /// Has each worker call drain_copies() of drain.h.
  std::function<void(const LaneArguments&, int workers)> drain;
  /// If it is set, it lets the device read the host's memory where it is, which saves a copy.
  std::function<ComputeDevice::Memory(std::span<const std::byte>)> view;
};

/// The lanes for a device whose own vectors hold so many floats.
inline int lanes_for(std::size_t native_floats) { return native_floats >= 16 ? 16 : 8; }

/// `launcher` works on the memory of `device`, in the order of its calls.
std::unique_ptr<Backend> make_cpu_shape(std::unique_ptr<ComputeDevice> device,
                                        LaneLauncher launcher, const Scanner& scanner,
                                        EventSpan events, const Settings& settings);

}  // namespace stripmlem
