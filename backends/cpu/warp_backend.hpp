// The host's side of cpu/warp.h: its memory, and the images in bands.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

#include "backends/cpu/event_loop.hpp"

namespace stripmlem {

inline constexpr int kRowTerms = 6;    ///< The fields of Row that a pixel needs.
inline constexpr int kColsAhead = 16;  ///< Most bands of the paper's scanner have no more columns.

/// The rows of a band. A scalar kernel has no use for bands.
constexpr int band_height(int lanes) { return lanes < 4 ? 1 : 4; }

/// The pixels of one vector, as three offsets.
struct alignas(8) Patch {
  std::uint16_t terms;   ///< Into WarpTask::terms.
  std::uint16_t column;  ///< Into WarpTask::columns.
  std::uint32_t pixel;   ///< Into the images.
};

/// Some consecutive events, and the memory of the thread that takes them.
struct WarpTask {
  const ScannerMetrics* metrics;
  int lanes;
  int pitch;  ///< Floats from one band of an image to the next.
  int size;   ///< Floats in a whole image.
  /// The numbers from -cols on, each once per row of a band: a pixel's column minus the event's.
  const float* columns;
  const Patch* bands;  ///< The start of each band of an event, if that began at pixel 0.
  float* spans;
  float* terms;
  Patch* patchs[2];  ///< The patches of two consecutive events.
  float* kept[2];    ///< The values of P in those patches.
  /// Σ P/D of these events, and of the thread's earlier ones. Null if the image is too large.
  float* sums;
  double* wide_sums;

  std::span<const PackedEvent> events;
  const float* rho;
  U64* totals;
  bool shared;

  /// Adds `sum`·ρ′ to the total of the pixel at the offset `pixel`.
  void add_to_total(int pixel, double sum) const;
  /// An event's second pass, without `sums`.
  void add_to_totals(std::span<const Patch> list, const float* values, float weight) const;
};

/// cpu/warp.h in one dialect, compiled for one instruction set.
struct WarpKernel {
  int lanes;
  std::function<void(const WarpTask&)> project;
  std::string isa;  ///< For Placement.
};

/// In `omp simd` loops.
WarpKernel loop_warp_kernel(Isa isa);
/// In Highway's SIMD types. Throws Unavailable if the build has no code for `isa`.
WarpKernel highway_warp_kernel(Isa isa);
/// In plain floats, with the CPU's best instructions but no SIMD.
WarpKernel scalar_warp_kernel();

class CpuWarpBackend final : public EventLoopBackend {
 public:
  CpuWarpBackend(const Scanner& scanner, EventSpan events, const Settings& settings,
                 WarpKernel kernel);

  Placement placement() const override { return {team_, kernel_.isa}; }

 private:
  struct Scratch {
    Buffer<float> spans, terms, kept, sums;
    Buffer<Patch> patchs;
    Buffer<double> wide_sums;
    bool has_sums = false;  ///< Whether the thread has had events in this iteration.
  };

  const float* arrange(const float* rho) override;
  void project(const Work& work) override;
  void finish(const Work& work) override;
  WarpTask task_for(const Work& work);

  WarpKernel kernel_;
  int band_, pitch_, size_;
  bool is_peaked_ = false;  ///< Whether a pixel of ρ′ is far above the mean.
  Buffer<float> rho_, columns_;
  std::vector<Patch> bands_;
  std::vector<Scratch> scratch_;
};

}  // namespace stripmlem
