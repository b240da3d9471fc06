// Sums the workers' copies of the totals in the CPU shape, and clears them.

__kernel void project(__global U64* totals, const int copies, const int stride,
                      __global U64* sums) {
  drain_copies(totals, copies, stride, sums, get_global_id(0), get_global_size(0));
}
