#include "reconstruction/models/binned/total_variation.hpp"

#include <cmath>

#include "common/platform/workers.hpp"

namespace stripmlem::binned {
namespace {

constexpr std::size_t kLeastPixelsForThreads = 30'000;
// A flat region settles only once a change has crossed it. So a prior that reaches further gets
// more steps, and shorter ones, with τ = x/(S/kBoldness + kCaution·reach).
constexpr double kReachPerBeta = 50;  // In pixels.
constexpr double kBoldness = 2;
constexpr double kCaution = 0.1;
constexpr double kLeastSteps = 10;
constexpr double kStepsPerPixel = 1.5;
// As shares of the flat image's level: what is added to x for τ, and the least x.
constexpr double kLeastScale = 0.01;
constexpr double kLeastValue = 1e-12;

Image framed(const Image& image) { return {image.rows + 2, image.cols + 2}; }

/// A row of a framed image, from its first pixel.
template <class Framed>
auto* row_of(Framed& image, int row) {
  return &image.values[static_cast<std::size_t>(row + 1) * image.cols + 1];
}

}  // namespace

TotalVariation::TotalVariation(const Image& sensitivity, double beta, const Image& start, Isa isa,
                               int threads)
    : sensitivity_(sensitivity),
      beta_(beta),
      reach_(std::min<double>(kReachPerBeta * beta, std::max(start.rows, start.cols))),
      isa_(isa),
      threads_(team_for(start.values.size(), kLeastPixelsForThreads, threads)),
      momentum_(sensitivity, start),
      seen_(framed(start)) {
  x_ = beyond_ = down_ = right_ = h_ = dual_step_ = fall_ = rise_ = seen_;
  for (int row = 0; row < start.rows; ++row) {
    for (int col = 0; col < start.cols; ++col)
      row_of(seen_, row)[col] = sensitivity(row, col) > 0 && start(row, col) > 0 ? 1 : 0;
  }
}

template <class Work>
void TotalVariation::for_each_row(const Work& work) const {
#pragma omp parallel for num_threads(team(threads_))
  for (int row = 0; row < sensitivity_.rows; ++row) {
    with_isa(isa_, [&](auto /*traits*/) { work(row, sensitivity_.cols); });
  }
}

/// Over the pixels that take part, in one order.
template <class Term>
double TotalVariation::sum(const Term& term) const {
  double total = 0;
  for (int row = 0; row < sensitivity_.rows; ++row) {
    for (int c = 0; c < sensitivity_.cols; ++c) {
      if (row_of(seen_, row)[c] != 0) total += term(row, c);
    }
  }
  return total;
}

/// Σ|∇x|. No difference is taken with a pixel that is not seen.
double TotalVariation::variation() const {
  return sum([&](int row, int c) {
    const double* x = row_of(x_, row);
    const double a = row_of(seen_, row)[c + 1] * (x[c + 1] - x[c]);
    const double b = row_of(seen_, row + 1)[c] * (row_of(x_, row + 1)[c] - x[c]);
    return std::sqrt(a * a + b * b);
  });
}

void TotalVariation::prepare(const Image& from, const Image& stepped, double level) {
  for_each_row([&](int row, int cols) {
    for (int c = 0; c < cols; ++c) {
      if (row_of(seen_, row)[c] == 0) continue;
      const double s = sensitivity_(row, c);
      const double tau = (from(row, c) + kLeastScale * level) / (s / kBoldness + kCaution * reach_);
      row_of(h_, row)[c] = tau * beta_;
      row_of(fall_, row)[c] = tau * s;
      row_of(rise_, row)[c] = 4 * tau * s * stepped(row, c);
      if (!has_scale_) row_of(x_, row)[c] = row_of(beyond_, row)[c] = from(row, c);
    }
  });
  for_each_row([&](int row, int cols) {
    const double* h = row_of(h_, row);
    for (int c = 0; c < cols; ++c) {
      const double both = h[c] + std::max(h[c + 1], row_of(h_, row + 1)[c]);
      row_of(dual_step_, row)[c] = row_of(seen_, row)[c] / std::max(4 * both, 1e-100);
    }
  });
}

/// p moves along ∇x, and is cut to length 1.
void TotalVariation::update_dual() {
  for_each_row([&](int row, int cols) {
    const double* x = row_of(beyond_, row);
    const double* x_below = row_of(beyond_, row + 1);
    const double* seen = row_of(seen_, row);
    const double* seen_below = row_of(seen_, row + 1);
    const double* step = row_of(dual_step_, row);
    double* right = row_of(right_, row);
    double* down = row_of(down_, row);
#pragma omp simd
    for (int c = 0; c < cols; ++c) {
      const double a = right[c] + step[c] * seen[c + 1] * (x[c + 1] - x[c]);
      const double b = down[c] + step[c] * seen_below[c] * (x_below[c] - x[c]);
      const double squared = a * a + b * b;
      const double cut = 1 / std::sqrt(squared > 1 ? squared : 1);
      right[c] = a * cut;
      down[c] = b * cut;
    }
  });
}

/// The next x solves x = the last x + τ·(β·div p − S + S·x₀/x).
void TotalVariation::update_image() {
  for_each_row([&](int row, int cols) {
    const double* h = row_of(h_, row);
    const double* fall = row_of(fall_, row);
    const double* rise = row_of(rise_, row);
    const double* right = row_of(right_, row);
    const double* down = row_of(down_, row);
    const double* above = row_of(down_, row - 1);
    double* x = row_of(x_, row);
    double* beyond = row_of(beyond_, row);
#pragma omp simd
    for (int c = 0; c < cols; ++c) {
      const double v = x[c] + h[c] * (right[c] - right[c - 1] + down[c] - above[c]) - fall[c];
      const double twice = v + std::sqrt(v * v + rise[c]);
      beyond[c] = twice - x[c];
      x[c] = twice / 2;
    }
  });
}

Image TotalVariation::smooth(const Image& stepped) {
  const auto x = [&](int row, int c) -> double& { return row_of(x_, row)[c]; };
  const Image& s = sensitivity_;
  const double events = sum([&](int row, int c) { return s(row, c) * stepped(row, c); });
  if (!(events > 0)) return stepped;
  const double level = events / sum([&](int row, int c) { return s(row, c); });
  // A start may have any scale, so the first iteration sets out from its step.
  prepare(has_scale_ ? ahead() : stepped, stepped, level);
  has_scale_ = true;
  for (auto steps = static_cast<int>(kLeastSteps + kStepsPerPixel * reach_); steps > 0; --steps) {
    update_dual();
    update_image();
  }

  // Under a strong prior the flat image is the minimum, and the steps only come near it.
  const double penalty = beta_ * variation();
  const bool is_flat =
      penalty + sum([&](int row, int c) {
        const double value = x(row, c) = std::max(x(row, c), kLeastValue * level);
        return s(row, c) * (value - level - stepped(row, c) * std::log(value / level));
      }) >
      0;
  Image next(s.rows, s.cols);
  const double moved = sum([&](int row, int c) {
    next(row, c) = x(row, c);
    return s(row, c) * std::abs(x(row, c) - ahead()(row, c));
  });
  momentum_.advance(next);  // Going on from the flat image could end in a cycle.
  const double detected = sum([&](int row, int c) {
    if (is_flat) next(row, c) = level;
    return s(row, c) * next(row, c);
  });
  distance_ = std::max(moved, std::abs(detected + (is_flat ? 0 : penalty) - events)) / events;
  return next;
}

}  // namespace stripmlem::binned
