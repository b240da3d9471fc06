// The paper's warp schedule: one warp per event, its lanes striding over the bounding box. A warp
// is a sub-group where the device has them, and otherwise a whole work-group.

// Pixels that a lane keeps for the second pass. The paper's set-up needs 7 on average.
#define kCacheDepth 12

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
__constant sampler_t kPoint = CLK_NORMALIZED_COORDS_FALSE | CLK_ADDRESS_NONE | CLK_FILTER_NEAREST;
#else
#define SM_RHO __global const float*
#endif

// P·ρ′ at a pixel inside the ellipse.
SM_FN float warp_term(Model m, SM_RHO rho, BoxPixel p) {
#if SM_IMAGES
  return pixel_inside(m, p.terms, p.beta) * read_imagef(rho, kPoint, (int2)(p.col, p.row)).x;
#else
  return pixel_inside(m, p.terms, p.beta) * rho[p.row * m.pitch + p.col];
#endif
}

__kernel void project(SM_ARGUMENTS(SM_RHO)) {
  __local int kept_pixels[kCacheDepth][SM_GROUP_SIZE];
  __local float words[SM_GROUP_SIZE];
  const int lane = SM_LANE;
  __global U64* totals = SM_GROUP_TOTALS;
  U64 used = 0;
  U64 logs = 0;

  for (size_t j = SM_WARP; j < items; j += SM_WARPS) {
    const PackedEvent event = ((__global const PackedEvent*)events)[j];
    const Track e = event_track(m, event);
    const Box box = event_box(m, event);

    // The loops over the cache are unrolled, since an array with a running index leaves registers.
    float kept_terms[kCacheDepth];
    int kept = 0;
    int next = lane;
    float d = 0.0f;
    BoxPixel p;
#pragma unroll
    for (int k = 0; k < kCacheDepth; ++k) {
      if (!next_inside(m, e, box, SM_WARP_SIZE, &next, &p)) break;
      kept_terms[k] = warp_term(m, rho, p);
      kept_pixels[k][get_local_id(0)] = p.row * m.pitch + p.col;
      d += kept_terms[k];
      ++kept;
    }
    // What does not fit in the cache is evaluated in both passes.
    for (int i = next; next_inside(m, e, box, SM_WARP_SIZE, &i, &p);) d += warp_term(m, rho, p);

    d = warp_sum(d, words);
    const float weight = event_weight(d);

#pragma unroll
    for (int k = 0; k < kCacheDepth; ++k) {
      if (k >= kept) break;
      add_total(totals + kTallies + kept_pixels[k][get_local_id(0)],
                to_total(m, kept_terms[k] * weight), true);
    }
    for (int i = next; next_inside(m, e, box, SM_WARP_SIZE, &i, &p);) {
      add_total(totals + kTallies + p.row * m.pitch + p.col,
                to_total(m, warp_term(m, rho, p) * weight), true);
    }
    if (lane == 0) {
      used += denominator_used(d);
      logs += denominator_log(e, d);
    }
  }
  add_tallies(totals, used, logs);
}
