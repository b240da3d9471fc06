// SYCL's devices, their queues and their memory.
#pragma once

#include <memory>
#include <sycl/sycl.hpp>

#include "common/backend.hpp"

namespace stripmlem::on_sycl {

std::vector<Device> list_devices();

/// A new queue that runs its work in order, and throws that work's errors when it is waited for.
/// The queues of a device share a context, so each kernel is compiled once.
sycl::queue make_queue(int device);

/// Unified shared memory of that kind. Throws std::bad_alloc.
std::shared_ptr<void> allocate(const sycl::queue& queue, std::size_t bytes,
                               sycl::usm::alloc kind = sycl::usm::alloc::device);

}  // namespace stripmlem::on_sycl
