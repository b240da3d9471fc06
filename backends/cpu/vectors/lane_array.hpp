// The vector type of loop_dialect.h, with what that needs.
#pragma once

#include <cmath>
#include <cstring>

#include "common/kernel/types.h"

// The body of a function that returns a `Type` whose lane i is `expression`.
#define SM_EACH_LANE(Type, expression)                                                  \
  Type result;                                                                          \
  _Pragma("omp simd") for (int i = 0; i < Type::kSize; ++i) result.v[i] = (expression); \
  return result

namespace stripmlem {

template <class T, int Size>
struct alignas(sizeof(T) * Size) LaneArray {
  static constexpr int kSize = Size;
#if defined(__clang__) && !defined(__INTEL_LLVM_COMPILER)
  // Clang keeps this in one register, where it would take an array apart. icpx needs the array.
  T v __attribute__((vector_size(sizeof(T) * Size)));
#else
  T v[Size];

  // GCC copies an array in 128-bit pieces, and each load of the whole vector that follows then
  // stalls: six times slower with AVX2. A loop copies it whole.
  LaneArray() = default;
  [[gnu::always_inline]] LaneArray(const LaneArray& b) { *this = b; }
  [[gnu::always_inline]] LaneArray& operator=(const LaneArray& b) {
    _Pragma("omp simd") for (int i = 0; i < Size; ++i) v[i] = b.v[i];
    return *this;
  }
#endif

  [[gnu::always_inline]] LaneArray operator+(const LaneArray& b) const {
    SM_EACH_LANE(LaneArray, v[i] + b.v[i]);
  }
  [[gnu::always_inline]] LaneArray operator-(const LaneArray& b) const {
    SM_EACH_LANE(LaneArray, v[i] - b.v[i]);
  }
  [[gnu::always_inline]] LaneArray operator*(const LaneArray& b) const {
    SM_EACH_LANE(LaneArray, v[i] * b.v[i]);
  }
  [[gnu::always_inline]] LaneArray operator&(const LaneArray& b) const {
    SM_EACH_LANE(LaneArray, v[i] & b.v[i]);
  }
};

}  // namespace stripmlem
