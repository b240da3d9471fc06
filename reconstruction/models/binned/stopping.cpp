// The squared error of an image x is |x|² − 2·x·truth, apart from a constant. The events are split
// into halves, which are reconstructed on their own, as a and b. Their mean has the noise of all
// events, and so stands for x. In the product, each half's truth is a later image of the other
// half, which has less bias and independent noise. So for iteration k, and a later K:
//
//   error(k) = |a_k + b_k|²/4 − a_k·b_K − b_k·a_K
//
// The likelihood of held-back events would stop too late, since it gives a faint background as much
// weight as the source.
#include "reconstruction/models/binned/stopping.hpp"

#include <algorithm>
#include <array>

#include "common/iteration.hpp"
#include "reconstruction/models/binned/histogram.hpp"
#include "reconstruction/models/binned/momentum.hpp"

namespace stripmlem::binned {
namespace {

/// Early iterations differ most in their noise, and take least time. So further splits are
/// averaged, up to so many and as long as each half has had fewer than so many iterations in all.
constexpr int kMostSplits = 6, kBudget = 30;

/// error(k) for each K, summed over the splits. The iterations that are looked at lie a sixth
/// apart.
class ErrorTable {
 public:
  std::size_t size() const { return iterations_.size(); }
  int iteration(std::size_t look) const { return iterations_[look]; }
  std::vector<double>& errors(std::size_t look) { return errors_[look]; }

  void extend() {
    const int last = size() > 0 ? iterations_.back() : 0;
    iterations_.push_back(std::min(last + std::max(last / 6, 1), kMostIterations));
    errors_.emplace_back(size());
  }

  /// The best iteration by the first K that lies far enough beyond it, or else 0.
  int best() const {
    for (std::size_t look = 0; look < size(); ++look) {
      const std::vector<double>& errors = errors_[look];
      const int found = iterations_[std::ranges::min_element(errors) - errors.begin()];
      if (iterations_[look] >= std::min(found + found / 3 + 2, kMostIterations)) return found;
    }
    return 0;
  }

 private:
  std::vector<int> iterations_;
  std::vector<std::vector<double>> errors_;
};

double dot(const std::vector<float>& a, const std::vector<float>& b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += static_cast<double>(a[i]) * b[i];
  return sum;
}

/// The reconstruction of one half.
struct Half {
  std::vector<float> counts;
  std::optional<Momentum> momentum;
  std::vector<std::vector<float>> images;  ///< At each look, without the hidden pixels.

  void advance(Projector& projector, int iterations, const StoppingProblem& problem) {
    projector.set_counts(counts);
    if (!momentum) momentum.emplace(projector.sensitivity(), projector.flat_start(problem.support));
    for (int i = 0; i < iterations; ++i) {
      if (problem.poll) problem.poll();
      momentum->advance(
          emitted(projector.iterate(momentum->ahead()).image, projector.sensitivity()));
    }
    const Image& activity = momentum->last();
    std::vector<float>& image = images.emplace_back();
    for (std::size_t i = 0; i < activity.values.size(); ++i) {
      if (!problem.hidden[i]) image.push_back(static_cast<float>(activity.values[i]));
    }
  }
};

}  // namespace

int best_iteration(Projector& projector, StoppingProblem problem) {
  const Bins& bins = projector.bins();
  for (float& value : problem.corrections.background) value /= 2;
  projector.set_corrections(std::move(problem.corrections));
  ErrorTable table;
  for (int split = 0, spent = 0; split < kMostSplits && spent < kBudget; ++split) {
    auto [first, second] = split_counts(bins, problem.totals, split);
    Half a{sharpened(bins, std::move(first), bins.sharpening)};
    Half b{sharpened(bins, std::move(second), bins.sharpening)};
    std::vector<double> squares;
    for (std::size_t look = 0; look < table.size() || table.best() == 0; ++look) {
      if (look == table.size()) table.extend();
      const int more = table.iteration(look) - (look > 0 ? table.iteration(look - 1) : 0);
      for (Half* half : {&a, &b}) half->advance(projector, more, problem);
      spent += more;
      const std::vector<float>&late_a = a.images.back(), &late_b = b.images.back();
      squares.push_back((dot(late_a, late_a) + 2 * dot(late_a, late_b) + dot(late_b, late_b)) / 4);
      for (std::size_t k = 0; k <= look; ++k)
        table.errors(look)[k] += squares[k] - dot(a.images[k], late_b) - dot(b.images[k], late_a);
    }
  }
  return table.best();
}

}  // namespace stripmlem::binned
