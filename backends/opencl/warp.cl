// The paper's warp schedule: one warp per event. A warp is a sub-group where the device has them,
// and otherwise a whole work-group. See backends/gpu/warp.h for the algorithm.

#if SM_SUBGROUPS
#ifdef cl_khr_subgroups
#pragma OPENCL EXTENSION cl_khr_subgroups : enable
#endif
#define SM_LANE get_sub_group_local_id()
#define SM_WARP_SIZE get_sub_group_size()
#define SM_WARP (get_group_id(0) * get_num_sub_groups() + get_sub_group_id())
#define SM_WARPS (get_num_groups(0) * get_num_sub_groups())
#else
#define SM_LANE get_local_id(0)
#define SM_WARP_SIZE SM_GROUP_SIZE
#define SM_WARP get_group_id(0)
#define SM_WARPS get_num_groups(0)
#endif

// The sum over the warp, in every lane. `words` has one per work-item.
SM_FN float warp_sum(float value, __local float* words) {
#if SM_SUBGROUPS
  return sub_group_reduce_add(value);
#else
  for (int offset = SM_GROUP_SIZE / 2; offset > 0; offset /= 2) {
    words[SM_LANE] = value;
    barrier(CLK_LOCAL_MEM_FENCE);
    value += words[SM_LANE ^ offset];
    barrier(CLK_LOCAL_MEM_FENCE);
  }
  return value;
#endif
}

#if SM_IMAGES
#define SM_RHO __read_only image2d_t
__constant sampler_t kPoint =
    CLK_NORMALIZED_COORDS_FALSE | CLK_ADDRESS_CLAMP_TO_EDGE | CLK_FILTER_NEAREST;
#else
#define SM_RHO SM_BUFFER
#endif

SM_FN float warp_term(ScannerMetrics m, EventTerms e, Stride s, SM_RHO rho) {
#if SM_IMAGES
  return stride_term(m, e, s, read_imagef(rho, kPoint, (float2)(s.col + 0.5f, s.row + 0.5f)).x);
#else
  return stride_term(m, e, s, rho[readable_pixel(s)]);
#endif
}

SM_FN void add_term(ScannerMetrics m, __global U64* totals, int pixel, float term, float weight) {
  if (term > 0.0f) add_total(totals + kCounters + pixel, to_total(m, term * weight), true);
}

SM_KERNEL project(SM_ARGUMENTS(SM_RHO)) {
  __local int kept_pixels[kCacheDepth][SM_GROUP_SIZE];
  __local float words[SM_GROUP_SIZE];
  const int lane = SM_LANE;
  __global U64* totals = SM_GROUP_TOTALS;
  U64 used = 0;
  U64 logs = 0;

  for (size_t j = SM_WARP; j < items; j += SM_WARPS) {
    const PackedEvent event = read_event(events, j);
    const EventTerms e = event_terms(m, event);
    Stride s = first_stride(m, event_box(m, event), lane, SM_WARP_SIZE);

    // The loops over the cache are unrolled, since an array with a running index leaves registers.
    float kept_terms[kCacheDepth];
    float d = 0.0f;
#pragma unroll
    for (int k = 0; k < kCacheDepth; ++k) {
      if (k >= s.steps) continue;
      kept_terms[k] = warp_term(m, e, s, rho);
      kept_pixels[k][get_local_id(0)] = s.pixel;
      d += kept_terms[k];
      s = next_stride(s);
    }
    // What does not fit in the cache is evaluated in both passes.
    Stride rest = s;
    for (int k = kCacheDepth; k < s.steps; ++k, rest = next_stride(rest)) {
      d += warp_term(m, e, rest, rho);
    }

    d = warp_sum(d, words);
    const float weight = event_weight(d);

#pragma unroll
    for (int k = 0; k < kCacheDepth; ++k) {
      if (k >= s.steps) continue;
      add_term(m, totals, kept_pixels[k][get_local_id(0)], kept_terms[k], weight);
    }
    for (int k = kCacheDepth; k < s.steps; ++k, s = next_stride(s)) {
      add_term(m, totals, s.pixel, warp_term(m, e, s, rho), weight);
    }
    used += denominator_used(d);
    logs += denominator_log(e, d);
  }
  // Not `if (lane == 0)`: after a loop with barriers, PoCL 7.1 lets every lane pass that.
  add_counters(totals, used * !lane, logs * !lane);
}
