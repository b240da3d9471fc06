// The data that the host hands to the kernels. Like every .h file of this folder, it is valid as
// C++, CUDA and OpenCL C; README.md beside it explains how. docs/glossary.md defines the words.
#ifndef STRIPMLEM_KERNEL_TYPES_H
#define STRIPMLEM_KERNEL_TYPES_H

#if defined(__OPENCL_VERSION__) || defined(__OPENCL_C_VERSION__)
#define SM_OPENCL
#define SM_STRUCT(name)     \
  typedef struct name name; \
  struct name
typedef ulong U64;
typedef long I64;
#else
#define SM_STRUCT(name) struct name
#define SM_GLOBAL
#define SM_LOCAL
#if defined(__CUDA_ARCH__) || defined(__clang__)
#define SM_UNROLL_ALL _Pragma("unroll")
#define SM_NO_UNROLL _Pragma("unroll 1")
#else
#define SM_UNROLL_ALL
#define SM_NO_UNROLL
#endif
#ifdef __SYCL_DEVICE_ONLY__
#define SM_PREFETCH(p) sycl::global_ptr<const float>(p).prefetch(1)
#else
#define SM_PREFETCH(p) __builtin_prefetch(p)
#endif
#define SM_UNROLL _Pragma("GCC unroll 4")
#if defined(SM_NO_VECTORS)
#define SM_VECTORISE
#elif defined(__clang__)
#define SM_VECTORISE _Pragma("clang loop vectorize(assume_safety)")
#else
#define SM_VECTORISE _Pragma("GCC ivdep")
#endif
#if defined(__CUDACC__) || defined(__HIPCC__)
#define SM_FN static __host__ __device__ inline __attribute__((always_inline))
#else
#define SM_FN static inline __attribute__((always_inline))
#endif
namespace stripmlem {
using U64 = unsigned long long;  // The type of CUDA's 64-bit atomics.
using I64 = long long;           // A `long` may have 32 bits.
#endif

// The *totals* are what a kernel adds to: 64-bit integers, so that the order of adding does not
// matter.
//
//   | used events | Σ log2 D | pixel 0 | pixel 1 | ... | variance | doubtful |
//    <---- the counters ---->  <-- rows × pitch ------>  <--- cells only ---->
enum {
  kTallyUsed = 0,
  kTallyLog = 1,
  kCounters = 2,
  kExtraVariance = 0,     // After the pixels: the estimated square of the image's error.
  kExtraDoubtful = 1,     // After that: the length of the list of doubtful events.
  kLineWords = 16,        // Words of the totals in the two cache lines that a CPU fetches together.
  kBitwiseUnitBits = 30,  // Bitwise mode counts an event as 2^30.
  kLogUnitBits = 20,      // log2 D is summed in units of 2^-20.
  kLogBias = 127,         // This is added to each log2 D, to keep it positive.
};

// Sizes that the host and the kernels must agree on.
enum {
  kStack = 2,        // Vectors of events in a CPU's group.
  kCacheDepth = 17,  // Pixels that a lane of the warp schedule keeps: the paper's largest box ÷ 32.
  kScanLanes = 32,   // Lanes that share an event in the scanline schedule: half a wavefront of 64.
  kScanColumns = 11,   // Pixels of a row that such a lane keeps: the paper's longest row.
  kScanUnitBits = 26,  // Its sums in shared memory count an event as 2^26.
  kScanWarps = 16,     // The most groups of those lanes in a block.
  kTilePairs = 8,      // Pairs of pixels per row for which gpu/tuned.h unrolls its loop.
  kCellTerms = 20,     // Terms of a cubic in three variables.
  kHalfPack = 8,       // Events of a cell that one GPU thread takes.
  kNodeWords = 240,    // Shared words of gpu/cells.h for the terms of all nodes.
  kEdgeWords = 8,      // Shared words for each pixel of the edge.
  kCellWords = 44,     // Shared words for each cell, without its sums of the edge.
  kProbeChains = 8,    // Independent FMAs in the probe of a GPU's peak.
  kProbeFmas = 256,    // All FMAs in one step of that probe.
};

// The scanner's sizes in the kernels' own units. Positions are in pixels. β, which is a pixel's
// distance along its row from an event's axis, is scaled by `step` instead. That is chosen so that
// offset + (beta2_max - β² + ...) is the argument of the exponential with no further factor.
SM_STRUCT(ScannerMetrics) {
  int rows;
  int cols;
  int pitch;         // Row length of ρ′ and of the totals: a spare column lets spans be even.
  int chain;         // Whether the exponential is exp_chain(); otherwise it is 2^x.
  float step;        // One pixel, in the unit of β.
  float beta2_max;   // The cut Q = 9, in the unit of β².
  float offset;      // Argument of the exponential where Q - M²/N = 9.
  float gain;        // Change of that argument per unit of ln P.
  float kappa;       // 2σ_z²/σ_l².
  float top;         // y/R of row 0.
  float per_radius;  // p/R.
  float per_radius_step;  // p/R ÷ step.
  float half_width;       // Half of the ellipse's longest row.
  float half_height;      // Half of its height at θ = 0.
  float unit;             // One event, in the integer totals.
};

// An event: its point estimate (ỹ, z̃) as the nearest pixel of the image and a remainder. The
// split keeps float precision independent of the image size.
SM_STRUCT(PackedEvent) {
  float t;              // tan θ.
  float y;              // ỹ minus that pixel's y, in pixels.
  float z;              // z̃ minus that pixel's z, in pixels.
  unsigned int anchor;  // That pixel: row << 16 | column.
};

// An outline around the ellipses of a group of neighbouring events, one event per lane.
SM_STRUCT(Hull) {
  short row0 __attribute__((aligned(16)));  // The first row.
  short rows;                               // The number of rows.
  short events;     // Lanes in use. The others repeat the last event, and count for nothing.
  short series;     // Whether series.h is accurate for this group.
  float row;        // The middle of the events' rows.
  float row_slack;  // The events' largest distance from `row`.
  float col;        // The middle of the columns where the events' axes cross `row`.
  float col_slack;
  float t;  // The middle of the events' tan θ.
  float t_slack;
};

// How a block of the tuned GPU schedule is divided.
SM_STRUCT(TileShape) {
  int lanes;  // Events in a group.
  int warps;  // Each has `lanes` threads, and takes every `warps`-th row.
  int slots;  // Pixels whose P each warp keeps: an even number.
};

// How the scanline schedule covers an ellipse.
SM_STRUCT(ScanShape) {
  int lanes;       // Rows in a band.
  int bands;       // The tallest ellipse has so many.
  int parts;       // Segments in the longest row.
  int rows, cols;  // The image, padded to hold all those bands and segments.
  int in_shared;   // Whether a block has that image in shared memory.
  int band_skip;   // From the end of 32 rows' first column in that image to the next 32 rows.
  float per_step;  // 1 ÷ ScannerMetrics.step.
};

// The forms in which the scanline kernel is compiled.
enum ScanVariant {
  kScanOneSegment,  // The image is in shared memory, and a lane has one segment of each event.
  kScanInShared,    // The same with any number of segments.
  kScanInGlobal,
};

// In pixels. It covers the rounding of an ellipse's position.
#define SM_SCAN_MARGIN 0.004f

// Some cells of one class, for a block of a GPU. Its words are the records of cells/rules.h, and
// then the packs' coordinates and corrections as CellClass has them.
SM_STRUCT(CellTask) {
  int first;              // Its first word among those of the launch.
  int size, outer, edge;  // As in Footprint.
  int cells;
  int packs;
  float error;  // As in CellClass.
};

// The global memory that the blocks of the cells schedule need, besides their tasks.
SM_STRUCT(CellMemory) {
  SM_GLOBAL const float* weights;  // From P at the nodes to the T_k (cells/basis.hpp).
  SM_GLOBAL const float*
      units;  // Per pixel: ScannerMetrics.unit, or 0 if no event of a cell reaches it.
  SM_GLOBAL float* tables;  // `table_words` for each block.
  // The PackedEvents that the scanline kernel must take. The first lies far outside the image, and
  // its `t` counts the others, as an integer.
  SM_GLOBAL float* doubtful;
  int table_words;
  unsigned int doubtful_capacity;
  float variance_unit;  // One event², in the integer totals.
};

// Consecutive groups that a CPU thread sums in one window of the image.
SM_STRUCT(Batch) {
  unsigned int first;  // The number of its first group.
  int groups;
  int row0;
  int rows;  // 0 for a single group that is too large for any window.
  int col0;
  int cols;
};

// The pixels of one row: 2·pairs columns from `first`.
SM_STRUCT(Span) {
  int first;
  int pairs;
};

// A bounding box, clipped to the image. It may be empty.
SM_STRUCT(Box) {
  int row0;
  int rows;
  int col0;
  int cols;
};

#ifndef SM_OPENCL
}  // namespace stripmlem
#endif
#endif
