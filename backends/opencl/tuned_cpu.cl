// The tuned schedule in its CPU shape: one work-item per CPU thread, which takes batches until none
// is left. See backends/cpu/tuned.h for the algorithm.

__kernel void project(const ScannerMetrics m, const uint count, __global const Batch* batches,
                      __global const float* groups, __global const Hull* hulls,
                      __global const float* rho, __global float* scratch,
                      const ulong scratch_floats, const int pixels, const int rows,
                      __global U64* all_totals, const int copies, const int stride,
                      __global uint* next) {
  const size_t worker = get_global_id(0);
  const Scratch s = make_scratch(scratch + worker * scratch_floats, pixels, rows);
  __global U64* totals = all_totals + worker % copies * stride;
  for (uint i = atomic_inc(next); i < count; i = atomic_inc(next)) {
    project_batch(m, batches[i], groups, hulls, rho, s, totals, copies < get_global_size(0));
  }
}
