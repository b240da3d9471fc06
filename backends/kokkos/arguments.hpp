// What the three kernels have in common.
#pragma once

#include <Kokkos_Core.hpp>

#include "common/kernel/scalar.hpp"

namespace stripmlem::kokkos {

using Space = Kokkos::DefaultExecutionSpace;
using TeamPolicy = Kokkos::TeamPolicy<Space>;
using Team = TeamPolicy::member_type;

inline constexpr bool kOnHost = Kokkos::SpaceAccessibility<Space, Kokkos::HostSpace>::accessible;

/// The lanes of a warp, a wavefront or a sub-group. A host thread has one.
inline int warp_lanes() { return kOnHost ? 1 : TeamPolicy::vector_length_max(); }

template <class T>
using DeviceView = Kokkos::View<T*, Space::memory_space>;
template <class T>
using ScratchView = Kokkos::View<T*, Space::scratch_memory_space, Kokkos::MemoryUnmanaged>;

struct Arguments {
  Model model{};
  int items = 0;             ///< Events, or groups.
  DeviceView<float> events;  ///< Four words per event.
  DeviceView<Hull> hulls;
  DeviceView<float> rho;
  DeviceView<U64> totals;
  int copies = 1;
  int stride = 0;

  KOKKOS_FUNCTION PackedEvent event(int j) const {
    const auto words = DeviceKernel<>::read_quad(&events(4 * j));
    return {words.x, words.y, words.z, DeviceKernel<>::as_bits(words.w)};
  }

  /// Adds to the copy of the totals that belongs to `owner`.
  KOKKOS_FUNCTION void add(int owner, int index, U64 term) const {
    if (term != 0) Kokkos::atomic_add(&totals(owner % copies * stride + index), term);
  }
};

}  // namespace stripmlem::kokkos
