#include "backends/cpu/warp_backend.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace stripmlem {

void WarpTask::add_to_total(int pixel, double sum) const {
  // ρ′ is 0 in the padding.
  const auto term = static_cast<std::int64_t>(sum * rho[pixel] * metrics->unit);
  if (term == 0) return;
  const int band = band_height(lanes);
  const int row = pixel / pitch * band + pixel % band;
  add_total(totals + kCounters + row * metrics->pitch + pixel % pitch / band, term, shared);
}

void WarpTask::add_to_totals(std::span<const Patch> list, const float* values, float weight) const {
  for (const Patch patch : list) {
    for (int i = 0; i < lanes; ++i, ++values) {
      if (*values > 0) add_to_total(static_cast<int>(patch.pixel) + i, *values * weight);
    }
  }
}

CpuWarpBackend::CpuWarpBackend(const Scanner& scanner, EventSpan events, const Settings& settings,
                               WarpKernel kernel)
    : EventLoopBackend(scanner, events, settings),
      kernel_(std::move(kernel)),
      band_(band_height(kernel_.lanes)),
      pitch_(metrics_.cols * band_ + kernel_.lanes),  // A patch may start at the last column.
      size_((metrics_.rows + band_ - 1) / band_ * pitch_),
      scratch_(settings.threads) {
  const int lanes = kernel_.lanes;
  rho_.assign(size_, 0.0f);
  for (int i = 0; i < 2 * metrics_.cols * band_ + lanes; ++i) {
    const int column = i / band_ - metrics_.cols;
    columns_.push_back(static_cast<float>(column));
  }

  // A steep ellipse may lie within one band, and is then as wide as an upright one is tall.
  const Box ellipse = largest_ellipse();
  const std::size_t bands = (ellipse.rows + band_ - 1) / band_ + 1;
  for (std::size_t i = 0; i < bands; ++i) {
    const std::size_t row = i * band_;
    bands_.push_back({static_cast<std::uint16_t>(row / lanes * kRowTerms * lanes + row % lanes), 0,
                      static_cast<std::uint32_t>(i * pitch_)});
  }
  const double widest = 2.01 * std::hypot(metrics_.half_width, metrics_.half_height) + 2;
  const auto cols = static_cast<std::size_t>(std::min<double>(widest, metrics_.cols));
  const std::size_t patchs = bands * (cols * band_ / lanes + 1) + kColsAhead;
  // A thread's own sums must not take much memory, nor longer to clear than its events take.
  constexpr int kMostPixels = 1 << 20;
  const bool has_sums =
      size_ <= kMostPixels && size_ <= static_cast<double>(kAtOnce) * ellipse.rows * ellipse.cols;
  for (Scratch& s : scratch_) {
    s.spans.resize(2 * bands * lanes);
    s.terms.resize(kRowTerms * (bands * band_ + lanes));
    s.patchs.resize(2 * patchs);
    s.kept.resize(2 * patchs * lanes);
    s.sums.resize(has_sums ? size_ : 0);
    s.wide_sums.resize(s.sums.size());
  }
}

const float* CpuWarpBackend::arrange(const float* rho) {
  for (int row = 0; row < metrics_.rows; ++row) {
    float* first = &rho_[row / band_ * pitch_ + row % band_];
    for (int col = 0; col < metrics_.cols; ++col)
      first[col * band_] = rho[row * metrics_.pitch + col];
  }
  double sum = 0;
  float peak = 0;
#pragma omp simd reduction(+ : sum) reduction(max : peak)
  for (int i = 0; i < size_; ++i) sum += rho_[i], peak = std::max(peak, rho_[i]);
  is_peaked_ = peak > 16 * sum / (metrics_.rows * metrics_.cols);
  return rho_.data();
}

WarpTask CpuWarpBackend::task_for(const Work& work) {
  Scratch& s = scratch_[work.thread];
  return {.metrics = &metrics_,
          .lanes = kernel_.lanes,
          .pitch = pitch_,
          .size = size_,
          .columns = columns_.data(),
          .bands = bands_.data(),
          .spans = s.spans.data(),
          .terms = s.terms.data(),
          .patchs = {s.patchs.data(), &s.patchs[s.patchs.size() / 2]},
          .kept = {s.kept.data(), &s.kept[s.kept.size() / 2]},
          .sums = s.sums.empty() ? nullptr : s.sums.data(),
          .wide_sums = s.wide_sums.data(),
          .events = work.events,
          .rho = work.rho,
          .totals = work.totals,
          .shared = work.shared};
}

void CpuWarpBackend::project(const Work& work) {
  // The thread clears its own sums, which puts them on its NUMA node.
  if (Scratch& s = scratch_[work.thread]; !s.has_sums) {
    std::ranges::fill(s.sums, 0.0f);
    std::ranges::fill(s.wide_sums, 0.0);
    s.has_sums = true;
  }
  // The sums are floats. Equal terms all round the same way, which a pixel that takes whole events
  // would show, so an image with such pixels gets shorter sums.
  const std::size_t each = is_peaked_ ? 32 : kAtOnce;
  WarpTask task = task_for(work);
  for (std::size_t first = 0; first < work.events.size(); first += each) {
    task.events = work.events.subspan(first, std::min(each, work.events.size() - first));
    kernel_.project(task);
  }
}

void CpuWarpBackend::finish(const Work& work) {
  Scratch& s = scratch_[work.thread];
  if (!std::exchange(s.has_sums, false)) return;
  const WarpTask task = task_for(work);
  for (int i = 0; i < std::ssize(s.wide_sums); ++i) task.add_to_total(i, s.wide_sums[i]);
}

}  // namespace stripmlem
