// What the GPU kernels have in common. They take the same arguments, but for the type of ρ′
// and SM_HEADER, which is Hull or CellTask.

#define SM_KERNEL __kernel __attribute__((reqd_work_group_size(SM_GROUP_SIZE, 1, 1))) void
#define SM_BUFFER __global const float* restrict
#define SM_ARGUMENTS(Rho)                                                                          \
  const ScannerMetrics m, const int items, SM_BUFFER events,                                       \
      __global const SM_HEADER *restrict item_headers, Rho rho, __global U64 *restrict all_totals, \
      const int copies, const int stride

// This work-group's copy of the totals.
#define SM_GROUP_TOTALS (all_totals + get_group_id(0) % copies * stride)

// A work-item keeps its part of the two counters in registers until the kernel ends.
SM_FN void add_counters(__global U64* totals, U64 used, U64 logs) {
  add_total(totals + kTallyUsed, used, true);
  add_total(totals + kTallyLog, logs, true);
}

// The same for a whole work-group, of which the first `threads` have counters. It overwrites
// `memory`.
SM_FN void add_group_counters(__global U64* totals, __local float* memory, int threads, U64 used,
                              U64 logs) {
  barrier(CLK_LOCAL_MEM_FENCE);
  put_counters(memory, get_local_id(0), threads, used, logs);
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int counter = get_local_id(0); counter < kCounters; counter += SM_GROUP_SIZE)
    add_total(totals + counter, sum_counter(memory, counter, threads), true);
}
