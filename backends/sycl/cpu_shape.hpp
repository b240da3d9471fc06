#pragma once

#include "backends/sycl/queue.hpp"

namespace stripmlem::on_sycl {

/// The tuned schedule in its CPU shape.
std::unique_ptr<Backend> make_cpu_shape(const sycl::queue& queue, const Scanner& scanner,
                                        EventSpan events, const Settings& settings);

}  // namespace stripmlem::on_sycl
