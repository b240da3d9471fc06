// The last step of the tuned schedule's CPU shape in OpenCL and SYCL. Each worker has its own copy
// of the totals, and downloading and clearing those would be serial work that grows with the
// workers. Included inside a scalar dialect: see common/kernel/README.md.

// One worker's part of adding all copies up into `sums`. It leaves the copies at 0 for the next
// iteration. The workers take turns in whole cache lines, of which `stride` is a multiple.
SM_FN void drain_copies(SM_GLOBAL U64* totals, int copies, int stride, SM_GLOBAL U64* sums,
                        int worker, int workers) {
  for (int first = worker * kLineWords; first < stride; first += workers * kLineWords) {
    U64 line[kLineWords];
    for (int i = 0; i < kLineWords; ++i) line[i] = 0;
    for (int copy = 0; copy < copies; ++copy) {
      SM_GLOBAL U64* words = totals + (copy * stride + first);
      for (int i = 0; i < kLineWords; ++i) {
        line[i] += words[i];
        words[i] = 0;
      }
    }
    for (int i = 0; i < kLineWords; ++i) sums[first + i] = line[i];
  }
}
