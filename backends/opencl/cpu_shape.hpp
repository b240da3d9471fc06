#pragma once

#include <memory>

#include "backends/opencl/runtime.hpp"

namespace stripmlem::opencl {

/// `opencl-tuned` in the shape that suits a CPU device: tuned_cpu.cl.
std::unique_ptr<Backend> make_cpu_shape(const Runtime& runtime, const Scanner& scanner,
                                        EventSpan events, const Settings& settings);

}  // namespace stripmlem::opencl
