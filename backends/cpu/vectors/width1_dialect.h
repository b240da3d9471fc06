// A vector dialect whose vectors are plain floats, which shows what a SIMD schedule gains without
// SIMD. It is included inside a struct that has the constant kFused. See README.md.

static constexpr bool kBitwise = false, kNativeExp = false;
static constexpr int kLanes = 1;
using Wide = U64;

#include "common/kernel/scalar_dialect.h"

SM_FN Real load(const float* p) { return *p; }
SM_FN Real load_unaligned(const float* p) { return *p; }
SM_FN Real load_repeated_quad(const float* p) { return *p; }
SM_FN void store(Real x, float* p) { *p = x; }
SM_FN Real minimum(Real a, Real b) { return lesser(a, b); }
SM_FN Real maximum(Real a, Real b) { return greater(a, b); }
SM_FN Real lane_numbers() { return 0; }
SM_FN float sum_lanes(Real x) { return x; }
SM_FN Wide zero_wide() { return 0; }
SM_FN Wide add_wide(Wide sum, Bits x) { return sum + x; }
SM_FN U64 sum_wide(Wide x) { return x; }
