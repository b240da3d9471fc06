/* One iteration in plain C, with OpenMP's threads (docs/plugins.md).
 *
 *   cc -O3 -fopenmp -shared -fPIC -I INCLUDE plain.c -o plain.so -lm
 */
#include "spec.h"

/* There is nothing to set up, so the problem itself is the state. */
void* stripmlem_plugin_create(const stripmlem_problem* problem) { return (void*)problem; }
void stripmlem_plugin_destroy(void* state) { (void)state; }
int stripmlem_plugin_same_work(void) { return 1; }

int stripmlem_plugin_iterate(void* state, const double* rho, double* next) {
  const stripmlem_problem* p = state;
  const int pixels = p->rows * p->cols;
  for (int i = 0; i < pixels; ++i) next[i] = 0;
    /* Each thread's copy of the image lies on its stack. A large image needs OMP_STACKSIZE. */
#pragma omp parallel for num_threads(p->threads) reduction(+ : next[:pixels])
  for (uint64_t j = 0; j < p->count; ++j) {
    const Estimate e = direct_estimate(p, &p->events[3 * j]);
    const double D = denominator(p, &e, rho);
    if (D == 0) continue;
    for (int row = e.first_row; row <= e.last_row; ++row) {
      for (int col = e.first_col; col <= e.last_col; ++col)
        next[row * p->cols + col] += kernel(p, &e, row, col) / D;
    }
  }
  for (int i = 0; i < pixels; ++i) next[i] *= rho[i];
  return 0;
}
