// The host's side of `simd-cells`. Events that no cell takes fall back on the tuned schedule.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "backends/cpu/cells.hpp"
#include "backends/cpu/tuned_backend.hpp"
#include "common/platform/flush_to_zero.hpp"
#include "common/platform/machine.hpp"
#include "common/platform/workers.hpp"

namespace stripmlem {
namespace {

// Doubtful events wait until there are enough to sort into compact groups.
constexpr std::size_t kDoubtfulEvents = 32'768;

class CellsBackend final : public Backend {
 public:
  CellsBackend(const Scanner& scanner, EventSpan events, const Settings& settings, Isa isa,
               const HostMetrics& uncut_metrics, cells::CellPlan plan)
      : scanner_(scanner),
        events_(events),
        threads_(settings.threads),
        isa_(isa),
        tuned_kernel_(highway_kernel(isa, false)),
        class_kernel_(cells::class_kernel(isa)),
        metrics_(scanner, events.size(), Arithmetic::kCpu),
        uncut_metrics_(uncut_metrics),
        plan_(std::move(plan)),
        tuned_plan_(scanner, metrics_, plan_.loose, tuned_kernel_.lanes, settings),
        images_(metrics_, threads_, threads_),
        workers_(threads_),
        homes_(threads_),
        in_cells_(plan_.events_in_cells) {
    plan_.loose = Events();
    // Each thread starts with the classes in its own memory.
    const auto batches = static_cast<int>(tuned_plan_.batches.size());
    for (int i = 0; i < batches; ++i) homes_[i % threads_].push_back(i);
    for (int i = 0; i < std::ssize(plan_.classes); ++i)
      homes_[plan_.classes[i].home].push_back(batches + i);
    // The largest come first, so that no thread starts one while the others are finishing.
    const auto size = [&](int task) {
      return task < batches ? SIZE_MAX : plan_.classes[task - batches].u.size();
    };
    for (std::vector<int>& tasks : homes_) std::ranges::stable_sort(tasks, std::greater(), size);
  }

  Update iterate(const Image& rho) override {
    const float* input = images_.encode(rho).data();
    return cells::iterate_in_cells([&](bool use_cells) { return project(input, use_cells); });
  }

  Placement placement() const override {
    return cells::with_share({team_, isa_name(isa_)}, in_cells_, events_.size());
  }

 private:
  struct alignas(128) Worker {
    cells::Worker cells;
    Buffer<float> scratch, doubtful_scratch;
    std::uint64_t doubted = 0;
  };

  cells::Attempt project(const float* rho, bool use_cells) {
    for (Worker& worker : workers_) worker.cells.variance = worker.doubted = 0;
    const auto batches = static_cast<int>(tuned_plan_.batches.size());
    const auto scale = static_cast<float>(std::exp(uncut_metrics_.log_scale - metrics_.log_scale));
    team_ = for_each_task(threads_, homes_, [&](int number, int task) {
      [[maybe_unused]] const FlushToZero flush;
      Worker& worker = workers_[number];
      if (task < batches) {
        if (worker.scratch.empty()) worker.scratch.assign(tuned_plan_.scratch_floats(), 0.0f);
        return project_batch(tuned_plan_, tuned_plan_.batches[task], rho, worker.scratch, number);
      }
      const cells::CellClass& c = plan_.classes[task - batches];
      std::vector<std::uint32_t>& doubtful = worker.cells.doubtful;
      if (use_cells) {
        class_kernel_({&uncut_metrics_, scale, &plan_, &c, rho, images_.totals_of(number),
                       images_.is_shared(threads_)},
                      worker.cells);
      } else {
        for (const cells::Cell& cell : c.cells) {
          doubtful.resize(doubtful.size() + cell.events);
          std::iota(doubtful.end() - cell.events, doubtful.end(), cell.first);
        }
      }
      if (doubtful.size() >= kDoubtfulEvents) project_doubtful(rho, number);
    });
    if (std::ranges::any_of(workers_, [](const Worker& w) { return !w.cells.doubtful.empty(); })) {
      for_each_task(threads_, threads_, [&](int /*worker*/, int number) {
        [[maybe_unused]] const FlushToZero flush;
        project_doubtful(rho, number);
      });
    }
    in_cells_ = plan_.events_in_cells;
    cells::Attempt attempt{images_.decode()};
    for (const Worker& worker : workers_) {
      in_cells_ -= worker.doubted;
      attempt.variance += worker.cells.variance;
    }
    return attempt;
  }

  void project_batch(const LanePlan& plan, const Batch& batch, const float* rho,
                     Buffer<float>& scratch, int worker) {
    tuned_kernel_.project({&metrics_, &plan, batch, rho, scratch.data(), images_.totals_of(worker),
                           images_.is_shared(threads_)});
  }

  void project_doubtful(const float* rho, int number) {
    Worker& worker = workers_[number];
    std::vector<std::uint32_t>& doubtful = worker.cells.doubtful;
    if (doubtful.empty()) return;
    const Events events = plan_.pick(events_, doubtful);
    worker.doubted += doubtful.size();
    doubtful.clear();
    const LanePlan plan(scanner_, metrics_, events, tuned_kernel_.lanes, {.threads = 1});
    worker.doubtful_scratch.assign(plan.scratch_floats(), 0.0f);
    for (const Batch& batch : plan.batches)
      project_batch(plan, batch, rho, worker.doubtful_scratch, number);
  }

  Scanner scanner_;
  EventSpan events_;
  int threads_;
  int team_ = threads_;  ///< Those of them that last ran.
  Isa isa_;
  LaneKernel tuned_kernel_;
  cells::ClassKernel class_kernel_;
  HostMetrics metrics_;
  HostMetrics uncut_metrics_;
  cells::CellPlan plan_;
  LanePlan tuned_plan_;
  ImageBuffers images_;
  std::vector<Worker> workers_;
  std::vector<std::vector<int>> homes_;  ///< Per thread: batches, then classes after those.
  std::uint64_t in_cells_;
};

}  // namespace

std::unique_ptr<Backend> make_cpu_cells(const Scanner& scanner, EventSpan events,
                                        const Settings& settings) {
  const Isa isa = choose_isa(settings.isa);
  LaneKernel kernel = highway_kernel(isa, settings.bitwise);
  if (!settings.bitwise) {
    const HostMetrics uncut_metrics(scanner, events.size(), Arithmetic::kGpu);
    cells::CellPlan plan(scanner, uncut_metrics, events, settings.threads);
    if (!plan.classes.empty()) {
      return std::make_unique<CellsBackend>(scanner, events, settings, isa, uncut_metrics,
                                            std::move(plan));
    }
  }
  const std::string path = settings.bitwise ? ", bitwise as simd" : ", no cells";
  return std::make_unique<LaneBackend>(scanner, events, settings, std::move(kernel),
                                       Placement{settings.threads, isa_name(isa) + path});
}

}  // namespace stripmlem
