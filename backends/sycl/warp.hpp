// The paper's warp schedule: one sub-group, of any size, per event.
// See backends/gpu/warp.h for the algorithm.
#pragma once

#include "backends/gpu/warp.hpp"
#include "backends/sycl/arguments.hpp"

namespace stripmlem::on_sycl {

template <class K>
struct WarpKernel {
  Arguments a;
  Local local;
  TileShape shape;

  float term(const typename K::EventTerms& e, const typename K::Stride& s) const {
    return K::stride_term(a.metrics, e, s, a.rho[K::readable_pixel(s)]);
  }

  /// Bitwise mode fixes the order: a lane sums a row, and the rows are added from the top.
  float ordered_denominator(sycl::sub_group warp, const typename K::EventTerms& e,
                            const Box& box) const {
    const int lanes = static_cast<int>(warp.get_local_linear_range());
    float d = 0;
    for (int first = 0; first < box.rows; first += lanes) {
      const int row = first + static_cast<int>(warp.get_local_linear_id());
      const float sum =
          row < box.rows ? row_denominator<K>(a.metrics, e, box, box.row0 + row, a.rho) : 0;
      for (int lane = 0; lane < lanes; ++lane) d += sycl::group_broadcast(warp, sum, lane);
    }
    return d;
  }

  void operator()(Item item) const {
    const ScannerMetrics m = a.metrics;
    const sycl::sub_group warp = item.get_sub_group();
    const std::size_t warps = warp.get_group_linear_range();
    // The depth is odd, so the lanes reach different banks.
    int* kept_pixels = reinterpret_cast<int*>(words_of(local)) + item.get_local_id(0) * kCacheDepth;
    Totals totals(a, item);

    for (std::size_t j = item.get_group(0) * warps + warp.get_group_linear_id();
         j < static_cast<std::size_t>(a.items); j += item.get_group_range(0) * warps) {
      const PackedEvent event = K::read_event(a.item_data, static_cast<int>(j));
      const typename K::EventTerms e = K::event_terms(m, event);
      const Box box = K::event_box(m, event);
      typename K::Stride s = K::first_stride(m, box, static_cast<int>(warp.get_local_linear_id()),
                                             static_cast<int>(warp.get_local_linear_range()));

      // The loops over the cache are unrolled, since an array with a running index leaves
      // registers.
      float kept_terms[kCacheDepth] = {};
      float d = 0;
      SM_UNROLL_ALL
      for (int k = 0; k < kCacheDepth; ++k) {
        if (k >= s.steps) continue;
        kept_terms[k] = term(e, s);
        kept_pixels[k] = s.pixel;
        d += kept_terms[k];
        s = K::next_stride(s);
      }
      // What does not fit in the cache is evaluated in both passes.
      typename K::Stride rest = s;
      for (int k = kCacheDepth; k < s.steps; ++k, rest = K::next_stride(rest)) d += term(e, rest);
      d = K::kBitwise ? ordered_denominator(warp, e, box)
                      : sycl::reduce_over_group(warp, d, sycl::plus<float>());

      const auto add = [&, weight = K::event_weight(d)](int pixel, float value) {
        if (value > 0)
          Atomics::add(totals.words + kCounters + pixel, K::to_total(m, value * weight));
      };
      SM_UNROLL_ALL
      for (int k = 0; k < kCacheDepth; ++k) {
        if (k >= s.steps) continue;
        add(kept_pixels[k], kept_terms[k]);
      }
      for (int k = kCacheDepth; k < s.steps; ++k, s = K::next_stride(s)) add(s.pixel, term(e, s));
      totals.used += K::denominator_used(d);
      totals.logs += K::denominator_log(e, d);
    }
    if (warp.leader()) totals.add_counters();
  }
};

}  // namespace stripmlem::on_sycl
