// gpu/cells.h in the scalar dialect, for C++ and CUDA. See common/kernel/README.md.
#pragma once

#include "backends/plans/cells/rules.h"
#include "common/kernel/scalar.hpp"

namespace stripmlem {

/// `Atomics` has an API's add(), which returns the old value, for global and for shared memory.
template <class Atomics>
struct CellsSteps : ScalarKernel<false, true, true> {
  static_assert(kCellTerms * sizeof(EventTerms) <= kNodeWords * sizeof(float));

  SM_FN void add_shared(int* sum, int term) { Atomics::add_shared(sum, term); }
  SM_FN unsigned int fetch_and_increment(unsigned int* count) { return Atomics::add(count, 1U); }
  SM_FN void add_total(U64* total, U64 term, bool /*shared*/) {
    if (term != 0) Atomics::add(total, term);
  }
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
