// The scanline schedule: 32 work-items per event, and one of them per row.
// See backends/gpu/scanline.h for the algorithm.
#pragma once

#include "backends/gpu/scanline.hpp"
#include "backends/sycl/arguments.hpp"

namespace stripmlem::on_sycl {

template <bool OnGpu, ScanVariant Variant>
struct ScanlineKernel {
  using K = ScanlineSteps<Atomics, OnGpu>;
  Arguments a;
  Local local;  ///< A word for each work-item, and then the image.
  ScanShape shape;

  /// The sum over the 32 lanes, in each of them. Narrower sub-groups sum through local memory.
  float lanes_sum(Item item, int thread, float value) const {
    const sycl::sub_group group = item.get_sub_group();
    if (group.get_max_local_range()[0] >= kScanLanes) {
      SM_UNROLL_ALL
      for (int offset = kScanLanes / 2; offset > 0; offset /= 2)
        value += sycl::permute_group_by_xor(group, value, offset);
      return value;
    }
    words_of(local)[thread] = value;
    sycl::group_barrier(item.get_group());
    value = K::sum_of_lanes(words_of(local), thread);
    sycl::group_barrier(item.get_group());
    return value;
  }

  void operator()(Item item) const {
    const ScannerMetrics m = a.metrics;
    const sycl::sub_group group = item.get_sub_group();
    const int threads = static_cast<int>(item.get_local_range(0));
    const int thread = static_cast<int>(
        group.get_group_linear_id() * group.get_max_local_range()[0] + group.get_local_linear_id());
    const int lane = thread % kScanLanes;
    const int warp = thread / kScanLanes, warps = threads / kScanLanes;
    Totals totals(a, item);
    const typename K::Scan s = {K::compiled_shape(shape, kScanLanes, Variant),
                                words_of(local) + threads, a.rho, totals.words};

    K::open_scan(m, s, thread, threads);
    sycl::group_barrier(item.get_group());
    // A batch has an event for each thread, which keeps its D for the counters.
    for (int first = static_cast<int>(item.get_group(0)) * threads; first < a.items;
         first += static_cast<int>(item.get_global_range(0))) {
      const int own = first + lane * warps + warp;
      int left = a.items - first < threads ? a.items - first : threads;
      float own_d = 0;
      SM_NO_UNROLL
      for (int j = first + warp; left > 0; j += warps, left -= warps) {
        const typename K::EventTerms e = K::scan_event(m, a.item_data, j, a.items);
        typename K::Segment segment;
        float d = lanes_sum(item, thread, K::scan_first_pass(m, s, e, lane, &segment));
        if (j >= a.items) d = 0;
        if (j == own) own_d = d;
        K::scan_second_pass(m, s, e, lane, d, &segment);
      }
      totals.used += K::denominator_used(own_d);
      totals.logs += K::denominator_log(K::scan_event(m, a.item_data, own, a.items), own_d);
    }
    sycl::group_barrier(item.get_group());
    K::close_scan(m, s, thread, threads);
    totals.add_counters();
  }
};

/// The same for a device that has sub-groups of 32, but whose compiler might choose others.
template <bool OnGpu, ScanVariant Variant>
struct ScanlineKernel32 : ScanlineKernel<OnGpu, Variant> {
  [[sycl::reqd_sub_group_size(kScanLanes)]] void operator()(Item item) const {
    ScanlineKernel<OnGpu, Variant>::operator()(item);
  }
};

}  // namespace stripmlem::on_sycl
