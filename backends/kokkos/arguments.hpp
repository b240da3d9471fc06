// What the kernels have in common.
#pragma once

#include <Kokkos_Core.hpp>

#include "backends/gpu/compute_device.hpp"
#include "backends/gpu/device_kernel.hpp"

namespace stripmlem::kokkos {

using Space = Kokkos::DefaultExecutionSpace;
using TeamPolicy = Kokkos::TeamPolicy<Space>;
using Team = TeamPolicy::member_type;

inline constexpr bool kOnHost = Kokkos::SpaceAccessibility<Space, Kokkos::HostSpace>::accessible;

/// The lanes of a warp, a wavefront or a sub-group. A host thread has one.
inline int warp_lanes() { return kOnHost ? 1 : TeamPolicy::vector_length_max(); }

struct Lane {
  int number;
  int turns;  ///< The lanes of the vector length that it stands for.
};

/// Every lane runs a team's functor, but only a vector range tells it which one it is.
KOKKOS_INLINE_FUNCTION Lane own_lane(const Team& team, int vector_length) {
  Lane lane = {vector_length, 0};
  Kokkos::parallel_for(Kokkos::ThreadVectorRange(team, vector_length), [&](int i) {
    lane.number = i < lane.number ? i : lane.number;
    ++lane.turns;
  });
  return lane;
}

struct Atomics {
  /// Kokkos has the hardware's add only for the types of <cstdint>, and else a loop that swaps.
  KOKKOS_FUNCTION static void add(U64* sum, U64 term) {
    Kokkos::atomic_add(reinterpret_cast<std::uint64_t*>(sum), std::uint64_t{term});
  }
  KOKKOS_FUNCTION static unsigned int add(unsigned int* sum, unsigned int term) {
    return Kokkos::atomic_fetch_add(sum, term);
  }
  KOKKOS_FUNCTION static void add_shared(int* sum, int term) { Kokkos::atomic_add(sum, term); }
  KOKKOS_FUNCTION static unsigned int add_shared(unsigned int* sum, unsigned int term) {
    return add(sum, term);
  }
  KOKKOS_FUNCTION static unsigned int take_shared(unsigned int* sum) {
    return Kokkos::atomic_exchange(sum, 0U);
  }
};

/// A thread's view of its team's copy of the totals. It keeps its part of the two counters in
/// registers until the kernel ends.
struct Totals {
  U64* words;
  U64 used = 0;
  U64 logs = 0;

  KOKKOS_FUNCTION Totals(const Arguments& a, const Team& team)
      : words(a.totals + static_cast<std::size_t>(team.league_rank() % a.copies) * a.stride) {}
  KOKKOS_FUNCTION void add_counters() const {
    if (used == 0) return;
    Atomics::add(words + kTallyUsed, used);
    Atomics::add(words + kTallyLog, logs);
  }

  /// The same for a whole team, of which the first `threads` have counters. It overwrites `memory`.
  KOKKOS_FUNCTION void add_team_counters(const Team& team, float* memory, int threads) const {
    team.team_barrier();
    DeviceKernel<>::put_counters(memory, team.team_rank(), threads, used, logs);
    team.team_barrier();
    for (int counter = team.team_rank(); counter < kCounters; counter += team.team_size())
      Atomics::add(words + counter, DeviceKernel<>::sum_counter(memory, counter, threads));
  }
};

/// A team's scratch, aligned for loads of four floats.
KOKKOS_INLINE_FUNCTION float* scratch(const Team& team, int words) {
  void* memory = team.team_scratch(0).get_shmem_aligned(sizeof(float) * words, 16);
#ifdef __CUDA_ARCH__
  __builtin_assume(__isShared(memory));  // Kokkos's pointer might be to any memory.
#endif
  return static_cast<float*>(memory);
}

/// The scratch that a team of up to `threads` may have. Kokkos's own limit leaves room for a
/// reduction over 1024 on CUDA and HIP, and is arbitrary on SYCL.
inline std::size_t scratch_limit(int threads = 256) {
  const std::size_t kept = (threads + 2) * sizeof(double) + 64;  // Kokkos's own, and the alignment.
#if defined(KOKKOS_ENABLE_CUDA)
  const std::size_t all = Space().cuda_device_prop().sharedMemPerBlock;
#elif defined(KOKKOS_ENABLE_HIP)
  const std::size_t all = Space().hip_device_prop().sharedMemPerBlock;
#elif defined(KOKKOS_ENABLE_SYCL)
  const std::size_t all =
      Space().sycl_queue().get_device().get_info<sycl::info::device::local_mem_size>();
#else
  const std::size_t all = TeamPolicy::scratch_size_max(0) + kept - 32;
#endif
  return std::min<std::size_t>(all, 64 << 10) - kept;
}

/// The team's size is stated, and its scratch asked for as a whole: Kokkos's SYCL space counts
/// scratch per thread once for each lane, and would then choose a team of 0.
inline TeamPolicy teams(int count, int threads, int lanes, int shared_words) {
  return TeamPolicy(count, threads, lanes)
      .set_scratch_size(0, Kokkos::PerTeam(sizeof(float) * shared_words + 16));
}

}  // namespace stripmlem::kokkos
