// The paper's warp schedule: one thread of a team per event, with its vector lanes as the warp.
// See backends/gpu/warp.h for the algorithm.
#pragma once

#include <type_traits>

#include "backends/gpu/warp.hpp"
#include "backends/kokkos/arguments.hpp"

namespace stripmlem::kokkos {

/// `Lanes` is `vector_length` where Kokkos gives each lane a thread of the hardware, or else 0.
template <int Lanes>
struct WarpKernel {
  using K = WarpSteps<>;
  /// A host's one lane sums a whole ellipse, and a float sum of a large one misses the tolerance.
  using Sum = std::conditional_t<kOnHost, double, float>;

  Arguments a;
  int vector_length = 1;

  KOKKOS_FUNCTION float term(const K::EventTerms& e, const K::Stride& s) const {
    return K::stride_term(a.metrics, e, s, K::read_const(a.rho + K::readable_pixel(s)));
  }

  KOKKOS_FUNCTION void operator()(const Team& team) const {
    const ScannerMetrics m = a.metrics;
    const auto [lane, turns] = own_lane(team, vector_length);
    const int lanes = Lanes != 0 ? Lanes : vector_length / turns;
    const int words = kCacheDepth * lanes;
    int* kept_pixels =
        reinterpret_cast<int*>(scratch(team, words * team.team_size())) + words * team.team_rank();
    Totals totals(a, team);
    for (int j = team.league_rank() * team.team_size() + team.team_rank(); j < a.items;
         j += team.league_size() * team.team_size()) {
      const PackedEvent event = K::read_event(a.item_data, j);
      const K::EventTerms e = K::event_terms(m, event);
      K::Stride s = K::first_stride(m, K::event_box(m, event), lane, lanes);

      // The loops over the cache are unrolled, since an array with a running index leaves
      // registers.
      float kept_terms[kCacheDepth] = {};
      Sum part = 0;
      SM_UNROLL_ALL
      for (int k = 0; k < kCacheDepth; ++k) {
        if (k >= s.steps) continue;
        kept_terms[k] = term(e, s);
        kept_pixels[k * lanes + lane] = s.pixel;
        part += kept_terms[k];
        s = K::next_stride(s);
      }
      // What does not fit in the cache is evaluated in both passes.
      K::Stride rest = s;
      for (int k = kCacheDepth; k < s.steps; ++k, rest = K::next_stride(rest))
        part += term(e, rest);
      Sum whole = 0;
      Kokkos::parallel_reduce(
          Kokkos::ThreadVectorRange(team, lanes), [&](int /*lane*/, Sum& sum) { sum += part; },
          whole);
      const auto d = static_cast<float>(whole);

      const float weight = K::event_weight(d);
      const auto add = [&](int pixel, float value) {
        if (value > 0)
          Atomics::add(totals.words + kCounters + pixel, K::to_total(m, value * weight));
      };
      SM_UNROLL_ALL
      for (int k = 0; k < kCacheDepth; ++k) {
        if (k >= s.steps) continue;
        add(kept_pixels[k * lanes + lane], kept_terms[k]);
      }
      for (int k = kCacheDepth; k < s.steps; ++k, s = K::next_stride(s)) add(s.pixel, term(e, s));
      totals.used += K::denominator_used(d);
      totals.logs += K::denominator_log(e, d);
    }
    if (lane == 0) totals.add_counters();
  }
};

}  // namespace stripmlem::kokkos
