// The probe of a device's peak. See backends/gpu/probe.h for the loop.

__kernel void project(const int steps, const float seed, __global float* sink) {
  if (run_fmas(steps, seed, (int)get_global_id(0)) < 0.0f) *sink = 1.0f;
}
