/* One iteration in OpenMP target offload, with a device's thread for each event (docs/plugins.md).
 *
 *   clang -O3 -fopenmp --offload-arch=native -shared -fPIC -I INCLUDE target.c -o target.so -lm
 */
#include <math.h>
#include <omp.h>
#include <stddef.h>
#include <stripmlem/plugin.h>

#pragma omp declare target
#include "spec.h"
#pragma omp end declare target

/* Clang can offload to the CPU itself. It compiles this file once more for each device, so the
 * macros tell which that is. The other compilers offload only to GPUs. */
#if defined(__clang__) && !(defined(__NVPTX__) || defined(__AMDGCN__) || defined(__SPIR__))
#define DEVICE_IS_GPU 0
#else
#define DEVICE_IS_GPU 1
#endif

/* Without a device, OpenMP runs a target region on the host and says nothing. */
const char* stripmlem_plugin_gpu(void) {
  int on_gpu = 0;
#pragma omp target map(from : on_gpu)
  on_gpu = DEVICE_IS_GPU && !omp_is_initial_device();
  return on_gpu ? "OpenMP's default device" : NULL;
}

int stripmlem_plugin_same_work(void) { return 1; }

/* The events stay on the device. */
void* stripmlem_plugin_create(const stripmlem_problem* problem) {
  const float* events = problem->events;
#pragma omp target enter data map(to : events[:3 * problem->count])
  return (void*)problem;
}

void stripmlem_plugin_destroy(void* state) {
  const stripmlem_problem* problem = state;
  const float* events = problem->events;
#pragma omp target exit data map(release : events[:3 * problem->count])
}

int stripmlem_plugin_iterate(void* state, const double* rho, double* next) {
  const stripmlem_problem p = *(const stripmlem_problem*)state;
  const float* events = p.events;
  const int pixels = p.rows * p.cols;
  omp_set_num_threads(p.threads); /* It matters only on the host. */
  for (int i = 0; i < pixels; ++i) next[i] = 0;
#pragma omp target teams distribute parallel for map(to                            \
                                                     : p, rho[:pixels]) map(tofrom \
                                                                            : next[:pixels])
  for (uint64_t j = 0; j < p.count; ++j) {
    const Estimate e = direct_estimate(&p, &events[3 * j]);
    const double D = denominator(&p, &e, rho);
    if (D == 0) continue;
    for (int row = e.first_row; row <= e.last_row; ++row) {
      for (int col = e.first_col; col <= e.last_col; ++col) {
        const double share = kernel(&p, &e, row, col) / D;
        if (share == 0) continue;
#pragma omp atomic
        next[row * p.cols + col] += share;
      }
    }
  }
  for (int i = 0; i < pixels; ++i) next[i] *= rho[i];
  return 0;
}
