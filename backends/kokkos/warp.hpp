// The paper's warp schedule, of which common/kernel/warp.h has the arithmetic: one thread of a team
// per event, with its vector lanes as the warp.
#pragma once

#include <algorithm>
#include <type_traits>

#include "backends/kokkos/arguments.hpp"

namespace stripmlem::kokkos {

struct WarpKernel {
  using K = DeviceKernel<>;
  /// A host's one lane sums a whole ellipse, and a float sum of a large one misses the tolerance.
  using Sum = std::conditional_t<kOnHost, double, float>;
  static constexpr int kEventsPerTeam = 64;

  Arguments a;
  int lanes;

  KOKKOS_FUNCTION float term(const K::Track& e, const K::Stride& s) const {
    return K::stride_term(a.model, e, s, K::read_const(a.rho.data() + K::readable_pixel(s)));
  }

  /// Each vector range has one index per lane, and each lane has its own copy of the local
  /// variables, so those carry its cache from the first range to the second.
  KOKKOS_FUNCTION float project(const Team& team, const K::Track& e, const Box& box,
                                int* kept_pixels) const {
    const Model m = a.model;
    float kept_terms[kCacheDepth] = {};
    K::Stride s{};
    Sum d = 0;
    Kokkos::parallel_reduce(
        Kokkos::ThreadVectorRange(team, lanes),
        [&](int lane, Sum& sum) {
          s = K::first_stride(m, box, lane, lanes);
          SM_UNROLL_ALL
          for (int k = 0; k < kCacheDepth; ++k) {
            if (k >= s.steps) continue;
            kept_terms[k] = term(e, s);
            kept_pixels[k * lanes + lane] = s.pixel;
            sum += kept_terms[k];
            s = K::next_stride(s);
          }
          // What does not fit in the cache is evaluated in both passes.
          K::Stride rest = s;
          for (int k = kCacheDepth; k < s.steps; ++k, rest = K::next_stride(rest))
            sum += term(e, rest);
        },
        d);
    const float weight = K::event_weight(static_cast<float>(d));

    Kokkos::parallel_for(Kokkos::ThreadVectorRange(team, lanes), [&](int lane) {
      const auto add = [&](int pixel, float value) {
        if (value > 0) a.add(team.league_rank(), kTallies + pixel, K::to_total(m, value * weight));
      };
      SM_UNROLL_ALL
      for (int k = 0; k < kCacheDepth; ++k) {
        if (k < s.steps) add(kept_pixels[k * lanes + lane], kept_terms[k]);
      }
      for (int k = kCacheDepth; k < s.steps; ++k, s = K::next_stride(s)) add(s.pixel, term(e, s));
    });
    return static_cast<float>(d);
  }

  KOKKOS_FUNCTION void operator()(const Team& team) const {
    const int words = kCacheDepth * lanes;
    const ScratchView<int> kept(team.team_scratch(0), words * team.team_size());
    U64 used = 0;
    U64 logs = 0;

    const int first = team.league_rank() * kEventsPerTeam;
    const int end = first + kEventsPerTeam < a.items ? first + kEventsPerTeam : a.items;
    Kokkos::parallel_for(Kokkos::TeamThreadRange(team, first, end), [&](int j) {
      const PackedEvent event = a.event(j);
      const K::Track e = K::event_track(a.model, event);
      const float d =
          project(team, e, K::event_box(a.model, event), &kept(words * team.team_rank()));
      used += K::denominator_used(d);
      logs += K::denominator_log(e, d);
    });
    Kokkos::single(Kokkos::PerThread(team), [&] {
      a.add(team.league_rank(), kTallyUsed, used);
      a.add(team.league_rank(), kTallyLog, logs);
    });
  }

  /// The team's size is stated, and its scratch asked for as a whole: Kokkos's SYCL space counts
  /// scratch per thread once for each lane, and would then choose a team of 0.
  void launch() const {
    const int threads = kOnHost ? 1 : std::max(128 / lanes, 1);
    TeamPolicy policy((a.items + kEventsPerTeam - 1) / kEventsPerTeam, threads, lanes);
    policy.set_scratch_size(
        0, Kokkos::PerTeam(ScratchView<int>::shmem_size(kCacheDepth * lanes * threads)));
    Kokkos::parallel_for("stripmlem::warp", policy, *this);
  }
};

}  // namespace stripmlem::kokkos
