#pragma once

#include <cstddef>
#include <span>

#include "common/backend.hpp"
#include "common/kernel/metrics.hpp"

namespace stripmlem {

/// The host's side of an iteration in the float kernels: it turns ρ′ into their input, and their
/// integer totals into an Update.
///
/// The totals are 64-bit integers because a float sum over 1e7 events misses the tolerance, many
/// GPUs have no doubles, and integers add up the same in any order. They come in several copies,
/// so that threads or blocks do not fight over them.
class ImageBuffers {
 public:
  /// There will be `wanted_copies` of the totals, or fewer if the image is large.
  ImageBuffers(const HostMetrics& metrics, int wanted_copies, int threads);

  /// ρ′ as ScannerMetrics::rows × ScannerMetrics::pitch floats, followed by the table of
  /// series.h.
  std::span<const float> encode(const Image& rho);
  std::size_t input_size() const { return input_.size(); }

  /// As many of `wanted` copies as the image's size allows.
  int affordable_copies(int wanted) const;
  /// Words from one copy to the next.
  std::size_t stride() const { return stride_; }
  /// All copies. They are zero at first, and again after each decode().
  std::span<U64> totals() { return totals_; }
  /// The copy of a host thread, and whether some of `threads` threads have the same one.
  U64* totals_of(int thread) { return &totals_[thread % copies_ * stride_]; }
  bool is_shared(int threads) const { return copies_ < threads; }

  /// Sums the copies.
  Update decode();

 private:
  HostMetrics metrics_;
  int threads_;
  std::size_t stride_;
  int copies_;
  int exponent_ = 0;  ///< encode() multiplied ρ′ by 2 to this power.
  Buffer<float> input_;
  Buffer<U64> totals_;
};

/// Adds to one of the totals, which other threads may be adding to if `shared`.
inline void add_total(U64* total, U64 term, bool shared) {
  if (!shared) {
    *total += term;
  } else if (term != 0) {
    __atomic_fetch_add(total, term, __ATOMIC_RELAXED);
  }
}

}  // namespace stripmlem
