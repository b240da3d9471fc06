// scanline.h in the scalar dialect, for C++ and CUDA. See common/kernel/README.md.
#pragma once

#include "common/kernel/scalar.hpp"

namespace stripmlem {

template <class Atomics, bool OnGpu = true>
struct ScanlineSteps {
  static constexpr bool kBitwise = false, kFused = true, kNativeExp = true, kOnGpu = OnGpu;
  // clang-format off
#include "common/kernel/scalar_dialect.h"
#include "backends/gpu/atomics.h"
#include "backends/gpu/scanline.h"
  // clang-format on
};

/// Calls the lambda `use`, with `variant` as its template argument.
template <class Use>
auto with_variant(ScanVariant variant, const Use& use) {
  if (variant == kScanOneSegment) return use.template operator()<kScanOneSegment>();
  if (variant == kScanInShared) return use.template operator()<kScanInShared>();
  return use.template operator()<kScanInGlobal>();
}

}  // namespace stripmlem
