// The scanline schedule: 32 work-items per event, and one of them per row.
// See backends/gpu/scanline.h for the algorithm.

#if SM_SUBGROUPS
#ifdef cl_khr_subgroups
#pragma OPENCL EXTENSION cl_khr_subgroups : enable
#endif
#define SM_THREAD (get_sub_group_id() * get_max_sub_group_size() + get_sub_group_local_id())
#else
#define SM_THREAD get_local_id(0)
#endif

// The sum over the 32 lanes, in each of them. Without sub-groups of 32 or 64, they sum through
// `words`, which has one per work-item.
SM_FN float lanes_sum(float value, __local float* words, int thread) {
#if SM_SUBGROUPS
  if (get_max_sub_group_size() == kScanLanes) return sub_group_reduce_add(value);
  if (get_max_sub_group_size() == 2 * kScanLanes) {
    const bool is_upper = (thread & kScanLanes) != 0;
    const float lower = sub_group_reduce_add(is_upper ? 0.0f : value);
    const float upper = sub_group_reduce_add(is_upper ? value : 0.0f);
    return is_upper ? upper : lower;
  }
#endif
  words[thread] = value;
  barrier(CLK_LOCAL_MEM_FENCE);
  value = sum_of_lanes(words, thread);
  barrier(CLK_LOCAL_MEM_FENCE);
  return value;
}

#if SM_SUBGROUPS && defined(cl_intel_required_subgroup_size)
__attribute__((intel_reqd_sub_group_size(32)))
#endif
SM_KERNEL
project(SM_ARGUMENTS(SM_BUFFER), const ScanShape shape, __local Quad* memory) {
  __local float* words = (__local float*)memory;
  const int thread = SM_THREAD;
  const int lane = thread % kScanLanes;
  const int warp = thread / kScanLanes, warps = SM_GROUP_SIZE / kScanLanes;
  const Scan s = {compiled_shape(shape, kScanLanes, SM_SCAN_VARIANT), words + SM_GROUP_SIZE, rho,
                  SM_GROUP_TOTALS};
  U64 used = 0;
  U64 logs = 0;

  open_scan(m, s, thread, SM_GROUP_SIZE);
  barrier(CLK_LOCAL_MEM_FENCE);
  // A batch has an event for each thread, which keeps its D for the counters.
  for (int first = get_group_id(0) * SM_GROUP_SIZE; first < items;
       first += (int)get_global_size(0)) {
    const int own = first + lane * warps + warp;
    int left = items - first < SM_GROUP_SIZE ? items - first : SM_GROUP_SIZE;
    float own_d = 0.0f;
    SM_NO_UNROLL
    for (int j = first + warp; left > 0; j += warps, left -= warps) {
      const EventTerms e = scan_event(m, events, j, items);
      Segment segment;
      float d = lanes_sum(scan_first_pass(m, s, e, lane, &segment), words, thread);
      if (j >= items) d = 0.0f;
      if (j == own) own_d = d;
      scan_second_pass(m, s, e, lane, d, &segment);
    }
    used += denominator_used(own_d);
    logs += denominator_log(scan_event(m, events, own, items), own_d);
  }
  barrier(CLK_LOCAL_MEM_FENCE);
  close_scan(m, s, thread, SM_GROUP_SIZE);
  add_counters(s.totals, used, logs);
}
