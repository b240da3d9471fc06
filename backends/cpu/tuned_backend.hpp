#pragma once

#include <cmath>

#include <functional>

#include "backends/cpu/tuned_plan.hpp"
#include "common/backend.hpp"
#include "common/kernel/image_buffers.hpp"
#include "common/platform/isa.hpp"

namespace stripmlem {

/// The arguments of project_batch() in cpu/tuned.h, free of any vector type.
struct BatchTask {
  const ScannerMetrics* metrics;
  const LanePlan* plan;
  Batch batch;
  const float* rho;
  float* scratch;
  U64* totals;
  bool shared;
};

/// cpu/tuned.h, compiled in one dialect for one instruction set.
struct LaneKernel {
  int lanes;
  std::function<void(const BatchTask&)> project;
};

/// The kernel of vectors/loop_dialect.h.
LaneKernel loop_kernel(Isa isa, bool bitwise);

/// The same code on plain floats, with the CPU's best instructions but no SIMD.
LaneKernel scalar_kernel();

/// The kernel of vectors/highway_dialect.h. Throws Unavailable if the build has none for `isa`.
LaneKernel highway_kernel(Isa isa, bool bitwise);
/// How many times as long `kernel` takes as `yardstick`, at best, on a few compact groups.
double time_ratio(const LaneKernel& kernel, const LaneKernel& yardstick);
/// The instruction set of loop_kernel() for a row of the table. A compiler may silently fail to
/// vectorise the loops, so it says so if they are several times as slow as Highway's SIMD types.
std::string describe_loops(Isa isa);

/// Runs a LaneKernel over all batches, on OpenMP threads unless a subclass has its own.
class LaneBackend : public Backend {
 public:
  LaneBackend(const Scanner& scanner, EventSpan events, const Settings& settings, LaneKernel kernel,
              Placement placement);

  Update iterate(const Image& rho) override { return *iterate_share(rho, {}); }
  std::optional<Update> iterate_share(const Image& rho, Share share) override;
  Placement placement() const override { return placement_; }

 protected:
  /// Calls `work(w)` for each w below `workers`, in parallel.
  virtual void run_workers(int workers, const std::function<void(int)>& work);

 private:
  LaneKernel kernel_;
  Placement placement_;
  HostMetrics metrics_;
  LanePlan plan_;
  ImageBuffers images_;
  std::vector<Buffer<float>> scratch_;
  std::vector<char> scratch_is_clear_;
};

}  // namespace stripmlem

/// For a dialect `Kernel` that includes cpu/tuned.h: runs `task`. This is a macro because it
/// must be compiled for the caller's instruction set.
#define SM_PROJECT_BATCH(Kernel, task)                                                             \
  Kernel::project_batch(                                                                           \
      *(task).metrics, (task).batch, (task).plan->groups.fields.data(),                            \
      (task).plan->groups.hulls.data(), (task).rho,                                                \
      Kernel::make_scratch((task).scratch, (task).plan->pixels, (task).plan->rows), (task).totals, \
      (task).shared)
