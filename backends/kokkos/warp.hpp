// The paper's warp schedule: one thread of a team per event, its vector lanes striding over the
// bounding box.
#pragma once

#include <algorithm>

#include "backends/kokkos/arguments.hpp"

namespace stripmlem::kokkos {

struct WarpKernel {
  static constexpr int kEventsPerTeam = 64;
  /// The first kSlab pixels of a box keep their P·ρ′ for the second pass. D is summed in slabs too:
  /// a space with one vector lane would otherwise have one float sum over a large ellipse.
  static constexpr int kSlab = 640;

  Arguments a;

  /// P·ρ′ at pixel number `i` of a box.
  KOKKOS_FUNCTION float term(const DeviceKernel<>::Track& e, const Box& box, int i) const {
    using K = DeviceKernel<>;
    const K::BoxPixel p = K::box_pixel(a.model, e, box, i);
    if (!K::is_inside(p.terms, p.beta)) return 0;
    return K::pixel_inside(a.model, p.terms, p.beta) * a.rho(p.row * a.model.pitch + p.col);
  }

  KOKKOS_FUNCTION void project(const Team& team, int j, const ScratchView<float>& kept) const {
    using K = DeviceKernel<>;
    const Model m = a.model;
    const int owner = team.league_rank();
    const PackedEvent event = a.event(j);
    const K::Track e = K::event_track(m, event);
    const Box box = K::event_box(m, event);
    const int size = box.rows * box.cols;

    float d = 0;
    for (int from = 0; from < size; from += kSlab) {
      float slab = 0;
      Kokkos::parallel_reduce(
          Kokkos::ThreadVectorRange(team, size - from < kSlab ? size - from : kSlab),
          [&](int i, float& sum) {
            const float value = term(e, box, from + i);
            if (from == 0) kept(i) = value;
            sum += value;
          },
          slab);
      d += slab;
    }
    const float weight = K::event_weight(d);

    Kokkos::parallel_for(Kokkos::ThreadVectorRange(team, size), [&](int i) {
      const float value = i < kSlab ? kept(i) : term(e, box, i);
      const int pixel = (box.row0 + i / box.cols) * m.pitch + box.col0 + i % box.cols;
      a.add(owner, kTallies + pixel, K::to_total(m, value * weight));
    });
    Kokkos::single(Kokkos::PerThread(team), [&] {
      a.add(owner, kTallyUsed, K::denominator_used(d));
      a.add(owner, kTallyLog, K::denominator_log(e, d));
    });
  }

  KOKKOS_FUNCTION void operator()(const Team& team) const {
    const ScratchView<float> kept(team.thread_scratch(0), kSlab);
    const int first = team.league_rank() * kEventsPerTeam;
    const int end = first + kEventsPerTeam < a.items ? first + kEventsPerTeam : a.items;
    Kokkos::parallel_for(Kokkos::TeamThreadRange(team, first, end),
                         [&](int j) { project(team, j, kept); });
  }

  void launch() const {
    TeamPolicy policy((a.items + kEventsPerTeam - 1) / kEventsPerTeam, Kokkos::AUTO,
                      std::min(32, TeamPolicy::vector_length_max()));
    policy.set_scratch_size(0, Kokkos::PerThread(ScratchView<float>::shmem_size(kSlab)));
    Kokkos::parallel_for("stripmlem::warp", policy, *this);
  }
};

}  // namespace stripmlem::kokkos
