// Between the stand-in's two halves.
#pragma once

#include <string>

#include "validation/cuda_stand_in/cuda_runtime.h"

namespace stand_in {

/// Records an error inside a kernel, which the next copy or cudaDeviceSynchronize() reports.
void report_error(const std::string& cause);

/// Runs the block `blockIdx` to its end.
void run_block(const std::function<void()>& kernel, std::size_t shared_bytes);

}  // namespace stand_in
