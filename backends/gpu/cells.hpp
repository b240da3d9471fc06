// gpu/cells.h in the scalar dialect, for C++ and CUDA. See common/kernel/README.md.
#pragma once

#include "backends/plans/cells/rules.h"
#include "common/kernel/scalar.hpp"

namespace stripmlem {

template <class Atomics>
struct CellsSteps : ScalarKernel<false, true, true> {
  static_assert(kCellTerms * sizeof(EventTerms) <= kNodeWords * sizeof(float));

#include "backends/gpu/atomics.h"

  SM_FN Quad load_quad(const float* p) { return shared_quad(p); }
  SM_FN void store_quad(float* p, float x, float y, float z, float w) {
    p = static_cast<float*>(__builtin_assume_aligned(p, 16));
    p[0] = x;
    p[1] = y;
    p[2] = z;
    p[3] = w;
  }

#include "backends/gpu/cells.h"
};

}  // namespace stripmlem
