#include "common/kernel/image_buffers.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>

#include "common/platform/workers.hpp"

namespace stripmlem {
namespace {

// ρ′ is scaled by a power of two so that its peak lies just below 2^72, and positive pixels are
// raised to 2^-72 at least. Then D and 1/D are normal floats for any image: nothing overflows, and
// no denormal slows a late iteration.
constexpr int kPeakExponent = 72;
constexpr double kFloor = 0x1p-72;

// At least so many values follow the last pixel, in the input and in each copy of the totals.
constexpr int kSpare = 8;

constexpr std::size_t kMaxTotalsBytes = std::size_t{256} << 20;
constexpr std::size_t kLeastWords = 40'000;  // Fewer are not worth waking the other threads.

}  // namespace

ImageBuffers::ImageBuffers(const HostMetrics& metrics, int wanted_copies, int threads)
    : metrics_(metrics), threads_(threads) {
  const std::size_t pixels = static_cast<std::size_t>(metrics.rows) * metrics.pitch;
  stride_ = ((kCounters + pixels + kSpare - 1) / kLineWords + 1) * kLineWords;
  copies_ = affordable_copies(wanted_copies);
  totals_.resize(stride_ * copies_);
  // Thread i clears copy i, which puts that on its NUMA node.
#pragma omp parallel for num_threads(team_for(copies_, 2, threads)) schedule(static, 1)
  for (int copy = 0; copy < copies_; ++copy) std::fill_n(&totals_[copy * stride_], stride_, 0);

  input_.assign((pixels + 3) / 4 * 4, 0.0f);
  for (int pair = 0; 2 * pair < std::max(metrics.pitch, kSpare / 2); ++pair) {
    const double x = (pair + 0.5) * metrics.step;
    for (const double entry : {x, x * x, 0.5 / x, 0.5 * x}) {
      input_.push_back(static_cast<float>(entry));
    }
  }
}

int ImageBuffers::affordable_copies(int wanted) const {
  return std::clamp(static_cast<int>(kMaxTotalsBytes / sizeof(U64) / stride_), 1, wanted);
}

std::span<const float> ImageBuffers::encode(const Image& rho) {
  const int team = team_for(rho.values.size(), kLeastWords, threads_);
  double peak = 0;
#pragma omp parallel for num_threads(team) reduction(max : peak)
  for (const double value : rho.values) peak = std::max(peak, value);
  exponent_ = peak > 0 ? kPeakExponent - 1 - std::ilogb(peak) : 0;
  // In two halves, because the whole factor overflows for a very faint image.
  const double first = std::ldexp(1.0, exponent_ / 2);
  const double second = std::ldexp(1.0, exponent_ - exponent_ / 2);
#pragma omp parallel for num_threads(team)
  for (int r = 0; r < metrics_.rows; ++r) {
    for (int c = 0; c < metrics_.cols; ++c) {
      const double value = rho(r, c);
      input_[r * metrics_.pitch + c] =
          value > 0 ? static_cast<float>(std::max(value * first * second, kFloor)) : 0.0f;
    }
  }
  return input_;
}

Update ImageBuffers::decode() {
  Update update;
  update.image = Image(metrics_.rows, metrics_.cols);
  const bool bitwise = metrics_.arithmetic == Arithmetic::kBitwise;
  if (bitwise) update.exact.resize(update.image.values.size());
  const double per_unit = 1.0 / metrics_.unit;

  // The threads share whole cache lines, not rows: there may be more threads than rows.
  U64 logs = 0;
#pragma omp parallel for num_threads(team_for(totals_.size(), kLeastWords, threads_))
  for (std::size_t first = 0; first < stride_; first += kLineWords) {
    std::array<U64, kLineWords> sums{};
    for (int copy = 0; copy < copies_; ++copy) {
      U64* words = &totals_[copy * stride_ + first];
      for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += std::exchange(words[i], 0);
    }
    std::size_t i = 0;
    if (first == 0) {
      update.used = sums[kTallyUsed];
      logs = sums[kTallyLog];
      i = kCounters;
    }
    auto r = static_cast<int>((first + i - kCounters) / metrics_.pitch);
    for (auto c = static_cast<int>((first + i - kCounters) % metrics_.pitch); i < sums.size();
         ++i, ++c) {
      if (c == metrics_.pitch) {
        c = 0;
        ++r;
      }
      // The cells schedule subtracts too, and may leave a faint pixel just below 0.
      if (r >= metrics_.rows || c == metrics_.cols ||
          (!bitwise && static_cast<std::int64_t>(sums[i]) < 0))
        continue;
      update.image(r, c) = static_cast<double>(sums[i]) * per_unit;
      if (bitwise) update.exact[r * metrics_.cols + c] = sums[i];
    }
  }

  const auto used = static_cast<double>(update.used);
  const double log2_sum =
      std::ldexp(static_cast<double>(logs), -kLogUnitBits) - used * (kLogBias + exponent_);
  update.log_likelihood = log2_sum * std::numbers::ln2 + used * metrics_.log_scale;
  return update;
}

}  // namespace stripmlem
