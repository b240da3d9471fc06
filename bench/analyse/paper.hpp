// Table 1 of P. Białas et al., arXiv:1502.07478, and the rows of a run that answer its question.
#pragma once

#include <array>

#include "bench/analyse/analysis.hpp"

namespace stripmlem {

/// Seconds per iteration on a 6-core Xeon E5-1650 v2 and a GeForce GTX 770.
struct Published {
  std::uint64_t events;
  double cpu, gpu_thread, gpu_warp;
};

inline constexpr std::array<Published, 10> kPublished = {{
    {10'000'000, 11.82769, 0.68925, 0.46595},
    {20'000'000, 23.65335, 1.37629, 0.93111},
    {30'000'000, 35.45540, 2.06604, 1.39772},
    {40'000'000, 47.20046, 2.75305, 1.86360},
    {50'000'000, 58.99109, 3.44005, 2.32990},
    {60'000'000, 70.81531, 4.12814, 2.79580},
    {70'000'000, 82.72657, 4.81700, 3.26103},
    {80'000'000, 94.41187, 5.50256, 3.72725},
    {90'000'000, 106.14854, 6.18943, 4.19400},
    {100'000'000, 118.04053, 6.87662, 4.65973},
}};

/// A CPU's and a GPU's kernel that had the same freedoms.
struct Effort {
  const char *title, *cpu_backend, *gpu_schedule;
};

inline constexpr std::array<Effort, 4> kEfforts = {
    {{"the paper's code", kScalarBase, "warp"},
     {"optimised, events in any order", "simd-warp", "scanline"},
     {"sorted events", kSimdBase, "tuned"},
     {"another algorithm", "simd-cells", "cells"}}};

/// The rows of one Effort. A row that the run lacks is null.
struct Pair {
  const Result* cpu = nullptr;
  const Result* gpu = nullptr;
  /// The GPU's speed-up, if both rows passed and the GPU was neither throttled nor shared.
  std::optional<Estimate> lead;
};

/// What one number of events says about the paper's question.
struct Answer {
  std::uint64_t events;
  const Result* gpu_thread;
  std::array<Pair, kEfforts.size()> pairs;
  std::optional<Estimate> simd_gain;  ///< Of the first two CPU rows.

  bool uses(const Result& row) const {
    return &row == gpu_thread || std::ranges::any_of(pairs, [&](const Pair& p) {
      return &row == p.cpu || &row == p.gpu;
    });
  }
};

/// One for each number of events. A back end is represented by its first row, which has the most
/// threads and the widest SIMD, and all GPU rows are of one API and one device.
std::vector<Answer> answers(const Analysis& analysis);

}  // namespace stripmlem
