// What GCC 12's static runtimes take from a glibc newer than 2.28, for scripts/package.sh.
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

#define HIDDEN __attribute__((visibility("hidden")))

// 0 is always safe: reference counts are then atomic.
HIDDEN char __libc_single_threaded = 0;

HIDDEN uint32_t arc4random(void) {
  uint32_t bits = 0;
  if (getentropy(&bits, sizeof bits) != 0) abort();
  return bits;
}

#ifdef __aarch64__
#define BASE_VERSION "GLIBC_2.17"
#else
#define BASE_VERSION "GLIBC_2.2.5"
#endif

// The linker's --wrap leads each of these to the version that glibc had before 2.29.
#define OLD_VERSION(name, parameters, arguments)             \
  double old_##name parameters;                              \
  __asm__(".symver old_" #name ", " #name "@" BASE_VERSION); \
  HIDDEN double __wrap_##name parameters { return old_##name arguments; }

OLD_VERSION(exp, (double x), (x))
OLD_VERSION(log, (double x), (x))
OLD_VERSION(log2, (double x), (x))
OLD_VERSION(pow, (double x, double y), (x, y))
