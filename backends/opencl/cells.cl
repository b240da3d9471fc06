// The cells schedule: one work-group per task.
// See backends/gpu/cells.h for the algorithm.

SM_KERNEL project(SM_ARGUMENTS(SM_BUFFER), SM_BUFFER weights, SM_BUFFER units,
                  __global float* tables, __global float* doubtful, const int table_words,
                  const uint doubtful_capacity, const float variance_unit) {
  __local Quad memory[(SM_TILE_WORDS + 3) / 4];
  const CellMemory g = {weights,           units,        tables, doubtful, table_words,
                        doubtful_capacity, variance_unit};
  __global U64* totals = SM_GROUP_TOTALS;
  U64 used = 0;
  U64 logs = 0;

  for (int i = get_group_id(0); i < items; i += (int)get_num_groups(0)) {
    const Class c = make_class(item_headers[i], events, g, get_group_id(0), (__local float*)memory,
                               get_local_id(0), SM_GROUP_SIZE);
    open_class(m, c);
    barrier(CLK_LOCAL_MEM_FENCE);
    make_table(m, c, g);
    barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);
    gather_cores(m, c, rho);
    barrier(CLK_LOCAL_MEM_FENCE);
    project_packs(m, c, g, rho, totals, &used, &logs);
    barrier(CLK_LOCAL_MEM_FENCE);
    finish_moments(m, c, g, totals);
    barrier(CLK_LOCAL_MEM_FENCE);
    spread_cores(m, c, g, rho, totals);
    barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);
  }
  add_group_counters(totals, (__local float*)memory, SM_GROUP_SIZE, used, logs);
}
