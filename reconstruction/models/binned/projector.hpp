#pragma once

#include <span>

#include "common/backend.hpp"
#include "reconstruction/models/binned/corrections.hpp"
#include "reconstruction/models/binned/kernel.hpp"

namespace stripmlem::binned {

/// Products with the matrix A and its transpose. Each value is summed by one thread in one order,
/// so the number of threads changes no bit. Images are activities, and the plan outlives this.
class Projector {
 public:
  Projector(const BinnedPlan& plan, const Kernel& kernel, int threads);

  const Bins& bins() const { return plan_.bins; }
  void set_corrections(Corrections corrections);
  /// S = Aᵀ·a, and 0 for a pixel of which the factors keep next to nothing.
  const Image& sensitivity() const { return sensitivity_; }

  /// λ = a·(A·ρ + r), in the histogram's order.
  std::vector<float> expected(const Image& activity);
  /// The same for counts that are not sharpened. Only their noise is independent of their density.
  std::vector<float> expected_plain(const Image& activity);
  /// Aᵀ·values.
  Image back_project(std::span<const float> values);

  /// The histogram that iterate() fits. It must stay as it is meanwhile.
  void set_counts(std::span<const float> counts);
  /// The activity that MLEM starts from: equal in all pixels that are not 0 in `support`, and at a
  /// level that the background does not drown.
  Image flat_start(Image support) const;
  /// Its image is the next ρ′ = ρ·Aᵀ(a·n/λ), in which a cancels. Its log-likelihood is
  /// Σ n·ln(λ/a per mm³) − Σ S·ρ.
  Update iterate(const Image& activity);

 private:
  struct Worker {
    Buffer<float> scratch, sheet;
  };

  Worker& worker(int number);
  double spread(const Image& activity);
  Image gather();
  void merge_ends(Image& rho) const;
  void for_each_slice(const std::function<void(int number, float* slice, float* sheet)>& work);
  template <class Visit>
  void for_each_bin(int slice, const Visit& visit) const;

  const BinnedPlan& plan_;
  Kernel kernel_;
  int threads_;
  int slice_count_;
  std::size_t sheet_floats_;
  std::vector<Worker> workers_;
  Buffer<float> lines_, back_, slices_, sheets_;  ///< The last holds the counts.
  std::span<const float> counts_;
  Corrections corrections_;
  Buffer<float> background_;  ///< As sheets, if there is one.
  float most_background_ = 0;
  Image sensitivity_;
  std::vector<double> slice_events_;  ///< Inside the intervals.
};

}  // namespace stripmlem::binned
