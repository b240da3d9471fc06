#pragma once

#include <span>

#include "common/backend.hpp"
#include "reconstruction/models/binned/kernel.hpp"

namespace stripmlem::binned {

/// Products with the matrix A and its transpose. Each value is summed by one thread in one order,
/// so the number of threads changes no bit. Images are activities, and the plan outlives this.
class Projector {
 public:
  Projector(const Plan& plan, const Kernel& kernel, int threads);

  /// λ = A·ρ, in the histogram's order.
  std::vector<float> expected(const Image& activity);
  /// Aᵀ·values.
  Image back_project(std::span<const float> values);

  /// The histogram that iterate() fits. It must stay as it is meanwhile.
  void set_counts(std::span<const float> counts);
  /// Its image is the next ρ′ = ρ·Aᵀ(n/λ). Its log-likelihood is Σ n·ln(λ per mm³) − Σ S·ρ.
  Update iterate(const Image& activity);

 private:
  struct Worker {
    Buffer<float> scratch, sheet;
  };

  Worker& worker(int number);
  double spread(const Image& activity);
  Image gather();
  void for_each_slice(const std::function<void(int number, float* slice, float* sheet)>& work);
  template <class Visit>
  void for_each_bin(int slice, const Visit& visit) const;

  const Plan& plan_;
  Kernel kernel_;
  int threads_;
  int slice_count_;
  std::size_t sheet_floats_;
  std::vector<Worker> workers_;
  Buffer<float> lines_, back_, slices_, sheets_;  ///< The last holds the counts.
  std::span<const float> counts_;
  std::vector<double> slice_events_;  ///< Inside the windows.
};

}  // namespace stripmlem::binned
