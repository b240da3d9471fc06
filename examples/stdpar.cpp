// One iteration with the C++ standard's parallel algorithms (docs/plugins.md). GCC runs them on
// TBB, which takes all CPUs whatever --threads says.
//
//   c++ -std=c++17 -O3 -shared -fPIC -I INCLUDE stdpar.cpp -o stdpar.so -ltbb
#include <algorithm>
#include <execution>
#include <numeric>
#include <vector>

#include "spec.h"

namespace {

using Image = std::vector<double>;

/// The sum of P/D over some consecutive events.
Image back_project(const stripmlem_problem* p, const double* rho, uint64_t first, uint64_t end) {
  Image sum(p->rows * p->cols);
  for (uint64_t j = first; j < end; ++j) {
    const Estimate e = direct_estimate(p, &p->events[3 * j]);
    const double D = denominator(p, &e, rho);
    if (D == 0) continue;
    for (int row = e.first_row; row <= e.last_row; ++row) {
      for (int col = e.first_col; col <= e.last_col; ++col)
        sum[row * p->cols + col] += kernel(p, &e, row, col) / D;
    }
  }
  return sum;
}

Image add(Image a, const Image& b) {
  std::transform(a.begin(), a.end(), b.begin(), a.begin(), std::plus());
  return a;
}

}  // namespace

void* stripmlem_plugin_create(const stripmlem_problem* problem) {
  return const_cast<stripmlem_problem*>(problem);
}
void stripmlem_plugin_destroy(void* /*state*/) {}
int stripmlem_plugin_same_work() { return 1; }

int stripmlem_plugin_iterate(void* state, const double* rho, double* next) {
  const auto* p = static_cast<const stripmlem_problem*>(state);
  std::vector<uint64_t> parts(8 * p->threads);
  std::iota(parts.begin(), parts.end(), 0);
  const Image sum =
      std::transform_reduce(std::execution::par, parts.begin(), parts.end(),
                            Image(p->rows * p->cols), add, [&](uint64_t part) {
                              return back_project(p, rho, p->count * part / parts.size(),
                                                  p->count * (part + 1) / parts.size());
                            });
  std::transform(sum.begin(), sum.end(), rho, next, std::multiplies());
  return 0;
}
