// The dialect of common/kernel in OpenCL C. With SM_LANES undefined it is plain floats, for the
// GPU schedules; otherwise it is vectors of that many floats, for a CPU.
#pragma OPENCL FP_CONTRACT OFF

#define SM_FN static inline __attribute__((always_inline))
#define SM_GLOBAL __global
#define SM_LOCAL __local
#define SM_UNROLL _Pragma("unroll")
#define SM_VECTORISE
#define SM_UNROLL_ALL _Pragma("unroll")
#define SM_NO_UNROLL _Pragma("unroll 1")
#define kBitwise SM_BITWISE

// PoCL's own prefetch does nothing.
#if defined(POCL_DEVICE_ADDRESS_BITS) && (defined(__x86_64__) || defined(__aarch64__))
#define SM_PREFETCH(p) __builtin_prefetch((const void*)(size_t)(p))
#else
#define SM_PREFETCH(p) prefetch(p, 1)
#endif

// PoCL 6 calls these three out of line, which makes the CPU shape five times slower. Clang's own
// give the same results.
#if defined(SM_LANES) && defined(__has_builtin)
#if __has_builtin(__builtin_elementwise_fma)
#define SM_FMA __builtin_elementwise_fma
#define fabsf __builtin_fabsf
#define sqrtf __builtin_sqrtf
#endif
#endif
#ifndef SM_FMA
#define SM_FMA fma
#define fabsf fabs
#define sqrtf sqrt
#endif

// A device without the instruction emulates fma() in a hundred others, which only bitwise mode
// needs.
#if !SM_HAS_FMA && !SM_BITWISE
#undef SM_FMA
#define SM_FMA mad
#endif

// The hardware's own 2^x, log2 and 1/√x, as in CUDA, where they are known to be good. The precise
// ones are built on fma().
#if SM_NATIVE_MATH || (!SM_HAS_FMA && !SM_BITWISE)
#define SM_MATH(name) native_##name
#else
#define SM_MATH(name) name
#endif

#define SM_PASTE(a, b) a##b
#define SM_JOIN(a, b) SM_PASTE(a, b)
#ifdef SM_LANES
#define SM_VECTOR(name) SM_JOIN(name, SM_LANES)
#define kLanes SM_LANES
#define kNativeExp 0
#else
#define SM_VECTOR(name) name
#define kNativeExp 1
#endif

typedef SM_VECTOR(float) Real;
typedef SM_VECTOR(uint) Bits;

#define fminf fmin
#define fmaxf fmax
#define splat(x) ((Real)(x))
#define splat_bits(x) ((Bits)(x))
#define as_bits SM_VECTOR(as_uint)
#define as_real SM_VECTOR(as_float)
#define shift_left(x, count) ((x) << (count))
#define shift_right(x, count) ((x) >> (count))

SM_FN Real fmadd(Real a, Real b, Real c) { return SM_FMA(a, b, c); }
SM_FN Real fnmadd(Real a, Real b, Real c) { return SM_FMA(-a, b, c); }
SM_FN Real fmsub(Real a, Real b, Real c) { return SM_FMA(a, b, -c); }
SM_FN Real keep_if_ge(Real a, Real b, Real value) { return a >= b ? value : splat(0.0f); }
SM_FN Real bits_to_real(Bits x) { return SM_VECTOR(convert_float)(SM_VECTOR(as_int)(x)); }
SM_FN Bits round_to_bits(Real x) { return as_bits(SM_VECTOR(convert_int)(rint(x))); }
SM_FN Real exp2_native(Real x) { return SM_MATH(exp2)(x); }

#ifndef SM_LANES
SM_FN Real rsqrt_fast(Real x) { return SM_MATH(rsqrt)(x); }
SM_FN Real log2_native(Real x) { return SM_MATH(log2)(x); }

// The kernels' arguments are const and restrict, which is OpenCL's way to read-only loads.
typedef float4 Quad;
SM_FN float read_const(__global const float* p) { return *p; }
SM_FN Quad read_quad(__global const float* p) { return *(__global const Quad*)p; }
SM_FN Quad shared_quad(__local const float* p) { return *(__local const Quad*)p; }
SM_FN Quad load_quad(__global const float* p) { return *(__global const Quad*)p; }
SM_FN void store_quad(__global float* p, float x, float y, float z, float w) {
  *(__global Quad*)p = (Quad)(x, y, z, w);
}
SM_FN void add_shared(__local int* sum, int term) { atomic_add(sum, term); }
SM_FN uint fetch_add_shared(__local uint* sum, uint term) { return atomic_add(sum, term); }
SM_FN uint take_shared(__local uint* sum) { return atomic_xchg(sum, 0); }
SM_FN uint fetch_and_increment(__global uint* count) { return atomic_inc(count); }
#else
// A CPU's rsqrt() is a root and a division, which take longer than these few multiplications.
SM_FN Real rsqrt_newton(Real x);
SM_FN Real rsqrt_fast(Real x) { return rsqrt_newton(x); }

// Each 64-bit lane sums two 32-bit ones, so that widening needs no shuffle.
typedef SM_JOIN(ulong, SM_HALF_LANES) Wide;
SM_FN Wide zero_wide(void) { return (Wide)(0); }
SM_FN Wide add_wide(Wide sum, Bits x) {
  const Wide both = SM_JOIN(as_ulong, SM_HALF_LANES)(x);
  return sum + (both & (Wide)(0xFFFFFFFFU)) + (both >> 32);
}

#if SM_LANES == 16
#define SM_TO_8(x) ((x).lo + (x).hi)
#define lane_numbers() ((Real)(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15))
#else
#define SM_TO_8(x) (x)
#define lane_numbers() ((Real)(0, 1, 2, 3, 4, 5, 6, 7))
#endif

SM_FN Real load(__global const float* p) { return *(__global const Real*)p; }
SM_FN float sum_lanes(Real x) {
  const float8 eight = SM_TO_8(x);
  const float4 four = eight.lo + eight.hi;
  return (four.x + four.z) + (four.y + four.w);
}
SM_FN ulong sum_wide(Wide x) {
  const ulong4 four = SM_TO_8(x);
  return four.x + four.y + four.z + four.w;
}
#endif

#if SM_INT64_ATOMICS
#pragma OPENCL EXTENSION cl_khr_int64_base_atomics : enable
#endif

// Adds to one of the totals, which other work-items may be adding to if `shared`.
SM_FN void add_total(__global ulong* total, ulong term, bool shared) {
  if (!shared) {
    *total += term;
  } else if (term != 0) {
#if SM_INT64_ATOMICS
    atom_add(total, term);
#else
    // Two 32-bit atomics, low word first: whoever wraps it round carries the 1.
    __global uint* words = (__global uint*)total;
    const uint low = (uint)term;
    const uint high = (uint)(term >> 32) + (atomic_add(words, low) > ~low ? 1 : 0);
    if (high != 0) atomic_add(words + 1, high);
#endif
  }
}
