/* The formulas of docs/specification.md for one event, as the C and C++ examples share them. */
#ifndef SPEC_H
#define SPEC_H

#include <math.h>
#include <stripmlem/plugin.h>

/* An event's direct estimate, and the pixels of its ellipse's bounding box. */
typedef struct {
  float t, s; /* The tangent and the secant of its angle. */
  float y, z;
  int first_row, last_row, first_col, last_col;
} Estimate;

/* The first index from `low` on, and the last one up to `high`, among `count` of them. */
static inline int first_index(float low, int count) {
  return (int)fminf(fmaxf(ceilf(low), 0), count);
}
static inline int last_index(float high, int count) {
  return (int)fmaxf(fminf(floorf(high), count - 1), -1);
}

static inline Estimate direct_estimate(const stripmlem_problem* p, const float* event) {
  const float z_u = event[0], z_d = event[1], dl = event[2];
  const float pixel = p->pixel, sigma_z = p->sigma_z, sigma_dl = p->sigma_dl;
  Estimate e;
  e.t = (z_u - z_d) / (2 * (float)p->radius);
  e.s = sqrtf(1 + e.t * e.t);
  e.y = -dl / (2 * e.s);
  e.z = (z_u + z_d) / 2 + e.y * e.t;
  const float h_y = 3 * sigma_dl / (2 * e.s);
  const float h_z = sqrtf(4.5f * sigma_z * sigma_z + h_y * h_y * e.t * e.t);
  const float row = (p->rows - 1) / 2.0f - e.y / pixel, col = (p->cols - 1) / 2.0f + e.z / pixel;
  e.first_row = first_index(row - h_y / pixel, p->rows);
  e.last_row = last_index(row + h_y / pixel, p->rows);
  e.first_col = first_index(col - h_z / pixel, p->cols);
  e.last_col = last_index(col + h_z / pixel, p->cols);
  return e;
}

/* P at a pixel, without its constant factor. It is 0 outside the ellipse. */
static inline float kernel(const stripmlem_problem* p, const Estimate* e, int row, int col) {
  const float R = p->radius, pixel = p->pixel, sigma_z = p->sigma_z, sigma_dl = p->sigma_dl;
  const float w_z = 1 / (sigma_z * sigma_z), w_l = 1 / (sigma_dl * sigma_dl);
  const float t = e->t, s = e->s;
  const float y = ((p->rows - 1) / 2.0f - row) * pixel, z = (col - (p->cols - 1) / 2.0f) * pixel;
  const float b_z = z - e->z - (y - e->y) * t, b_l = -2 * (y - e->y) * s;
  const float Q = 2 * b_z * b_z * w_z + b_l * b_l * w_l;
  if (Q > 9) return 0;
  const float a_u = -(y - R) * s * s, a_d = -(y + R) * s * s, a_l = -2 * y * s * t;
  const float o_l = -y * s * (1 + 2 * t * t);
  const float M = b_z * (a_u + a_d) * w_z + b_l * a_l * w_l;
  const float o_b = b_z * (a_u + a_d) * t * w_z + b_l * o_l * w_l;
  const float N = (a_u * a_u + a_d * a_d) * w_z + a_l * a_l * w_l + 2 * o_b;
  return expf(-(Q - M * M / N) / 2) / sqrtf(N);
}

/* D: the sum of P times the image over the ellipse. */
static inline double denominator(const stripmlem_problem* p, const Estimate* e, const double* rho) {
  double D = 0;
  for (int row = e->first_row; row <= e->last_row; ++row) {
    for (int col = e->first_col; col <= e->last_col; ++col)
      D += kernel(p, e, row, col) * rho[row * p->cols + col];
  }
  return D;
}

#endif
