// All that a kernel needs of the host's side. It has no library's headers, which a GPU's compiler
// would read once for each architecture.
#pragma once

#include "common/kernel/types.h"

namespace stripmlem {

/// The schedules that each GPU API has (docs/backends.md).
enum class Schedule { kThread, kWarp, kScanline, kTuned, kCells };

/// The arguments of every kernel. The pointers are those of ComputeDevice::allocate().
struct Arguments {
  ScannerMetrics metrics{};
  int items = 0;                        ///< Events, groups or CellTasks.
  const PackedEvent* events = nullptr;  ///< Chunk::bytes, if the items are events.
  const float* item_data = nullptr;     ///< Chunk::bytes, as floats.
  const void* item_headers = nullptr;   ///< Chunk::item_headers.
  const float* rho = nullptr;
  U64* totals = nullptr;
  int copies = 1;  ///< The number of copies of the totals.
  int stride = 0;  ///< Words from one copy to the next.
  CellMemory cells{};
};

}  // namespace stripmlem
