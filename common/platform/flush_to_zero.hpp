#pragma once

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace stripmlem {

/// Flushes denormals on this thread while it lives. Lanes outside their ellipse compute rubbish
/// that is masked later, and an x86 core takes a hundred cycles over rubbish that is denormal.
class FlushToZero {
 public:
  FlushToZero(const FlushToZero&) = delete;
  FlushToZero& operator=(const FlushToZero&) = delete;
#ifdef __x86_64__
  FlushToZero() { _mm_setcsr(saved_ | kFlushResults | kFlushInputs); }
  ~FlushToZero() { _mm_setcsr(saved_); }

 private:
  static constexpr unsigned int kFlushResults = 0x8000;
  static constexpr unsigned int kFlushInputs = 0x0040;
  unsigned int saved_ = _mm_getcsr();
#else
  FlushToZero() = default;
#endif
};

}  // namespace stripmlem
