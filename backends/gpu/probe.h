// The probe of a GPU's peak: nothing but independent FMAs. Included inside a scalar dialect: see
// common/kernel/README.md.

// Does `steps` × kProbeFmas FMAs. The caller must store the result, or they are optimised away.
// Each chain starts from the thread's number, or the compiler would run it once for a whole warp.
SM_FN float run_fmas(int steps, float seed, int thread) {
  float chains[kProbeChains];
  SM_UNROLL_ALL
  for (int k = 0; k < kProbeChains; ++k) chains[k] = (float)(thread + k);
  for (int step = 0; step < steps; ++step) {
    SM_UNROLL_ALL
    for (int i = 0; i < kProbeFmas; ++i) {
      chains[i % kProbeChains] = fmadd(chains[i % kProbeChains], seed, 0.5f);
    }
  }
  float sum = 0.0f;
  SM_UNROLL_ALL
  for (int k = 0; k < kProbeChains; ++k) sum += chains[k];
  return sum;
}
