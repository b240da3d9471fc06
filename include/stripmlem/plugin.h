/* A kernel of your own as a row of `bench --plugin FILE.so` (docs/plugins.md).
 *
 * Installed as <stripmlem/plugin.h>. It is C99, and needs nothing else of StripMLEM. */
#ifndef STRIPMLEM_PLUGIN_H
#define STRIPMLEM_PLUGIN_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__)
#define STRIPMLEM_PLUGIN_EXPORT __attribute__((visibility("default")))
#else
#define STRIPMLEM_PLUGIN_EXPORT
#endif

/* Lengths are in mm. Later releases may add fields at the end. */
typedef struct stripmlem_problem {
  double radius;   /* Half the distance between the strips. */
  double length;   /* Of a strip. */
  double pixel;    /* The side of a pixel. */
  double sigma_z;  /* The resolution along a strip, */
  double sigma_dl; /* and that of the difference of the two photons' paths. */
  int rows;        /* Of the image. Row 0 has the largest y, */
  int cols;        /* and column 0 has the smallest z. */
  int threads;     /* The CPU threads that the kernel should use. */
  uint64_t count;
  const float* events; /* z_u, z_d and dl of each of `count` events. */
} stripmlem_problem;

/* Does the set-up, and returns its state, or null on failure. The problem and its events outlive
 * the state. Several states may live at the same time. */
STRIPMLEM_PLUGIN_EXPORT void* stripmlem_plugin_create(const stripmlem_problem* problem);

/* One MLEM iteration. It writes every pixel of `next`, blocks until that is done, and returns 0.
 * Both images are on the host, row by row from the top. */
STRIPMLEM_PLUGIN_EXPORT int stripmlem_plugin_iterate(void* state, const double* rho, double* next);

STRIPMLEM_PLUGIN_EXPORT void stripmlem_plugin_destroy(void* state);

/* The rest is optional. */

/* The name of the GPU that the kernel runs on, or null if it runs on the CPU. */
STRIPMLEM_PLUGIN_EXPORT const char* stripmlem_plugin_gpu(void);

/* Not 0 if every iteration evaluates P for every event and pixel, as our rows without a star do. */
STRIPMLEM_PLUGIN_EXPORT int stripmlem_plugin_same_work(void);

/* Why the last call failed, or null. */
STRIPMLEM_PLUGIN_EXPORT const char* stripmlem_plugin_error(void);

#ifdef __cplusplus
}
#endif

#endif
