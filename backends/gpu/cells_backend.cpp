#include "backends/gpu/device_backend.hpp"

#include <bit>
#include <cmath>

#include "backends/gpu/cell_tasks.hpp"
#include "backends/gpu/event_plan.hpp"

namespace stripmlem {
namespace {

/// The parts of a device's memory for events that the tasks may take, and that each of these may:
/// the events outside cells, the blocks' tables and the list of doubtful events.
constexpr double kTaskShare = 0.7;
constexpr double kOtherShare = 0.1;

ChunkLimits part_of(ChunkLimits limits, double share) {
  limits.all = static_cast<std::uint64_t>(share * static_cast<double>(limits.all));
  limits.one = std::min(limits.one, limits.all);
  return limits;
}

class GpuCellsBackend final : public DeviceBackend {
 public:
  GpuCellsBackend(std::unique_ptr<ComputeDevice> device, const Scanner& scanner, EventSpan events,
                  const Settings& settings, const ChunkLimits& limits, cells::CellPlan plan)
      : DeviceBackend(std::move(device), Schedule::kCells, scanner, events.size(), settings),
        scanner_(scanner),
        events_(events),
        threads_(settings.threads),
        limits_(part_of(limits, kOtherShare)),
        scan_shape_(device_->shape(metrics_, Schedule::kScanline, 0, 0)),
        tasks_(plan.classes, metrics_, shape_.shared_words, part_of(limits, kTaskShare), threads_),
        loose_(scanner, metrics_, plan.loose, Schedule::kScanline, threads_, limits_),
        placed_tasks_(place(tasks_.chunks())),
        placed_loose_(place(loose_.chunks())),
        planned_(plan.events_in_cells),
        in_cells_(planned_) {
    std::vector<float> weights, units;
    for (int n = 0; n < cells::kTerms; ++n) {
      for (int k = 0; k < cells::kTerms; ++k) weights.push_back(cells::basis().weights[k][n]);
    }
    for (const std::uint8_t covered : plan.covered) units.push_back(covered * metrics_.unit);
    weights_ = device_->copy_of(std::as_bytes(std::span(weights)));
    units_ = device_->copy_of(std::as_bytes(std::span(units)));
    // The doubtful events take one launch.
    const std::size_t capacity = std::min<std::size_t>(
        planned_, EventPlan::events_per_launch(metrics_, Schedule::kScanline, limits_));
    doubtful_ = device_->allocate(sizeof(PackedEvent) * (capacity + 1));
    // The variance of all cells is at most (6 · SM_MAX_DOUBT · events)², by cell_variance().
    const double most = std::pow(6 * SM_MAX_DOUBT * static_cast<double>(events.size()), 2);
    arguments_.cells = {.weights = static_cast<const float*>(weights_.get()),
                        .units = static_cast<const float*>(units_.get()),
                        .doubtful = static_cast<float*>(doubtful_.get()),
                        .table_words = tasks_.table_words(),
                        .doubtful_capacity = static_cast<unsigned int>(capacity),
                        .variance_unit = static_cast<float>(0x1p60 / most)};
    warm_up(Schedule::kCells, shape_with_tables());
    warm_up(Schedule::kScanline, scan_shape_);
  }

  Update iterate(const Image& rho) override {
    return cells::iterate_in_cells([&](bool use_cells) {
      use_cells_ = use_cells;
      Update update = DeviceBackend::iterate(rho);
      return cells::Attempt{std::move(update), use_cells_ ? variance_ : INFINITY};
    });
  }

  Placement placement() const override {
    return cells::with_share(DeviceBackend::placement(), in_cells_, events_.size());
  }

 private:
  /// The shape, with no more blocks than there is room for tables.
  LaunchShape shape_with_tables() {
    const std::size_t bytes = sizeof(float) * tasks_.table_words();
    LaunchShape shape = shape_;
    shape.grid = static_cast<int>(std::clamp<std::size_t>(limits_.one / bytes, 1, shape.grid));
    if (shape.grid > tables_count_) {
      tables_.reset();
      tables_count_ = 0;
      tables_ = device_->allocate(shape.grid * bytes);
      tables_count_ = shape.grid;
      arguments_.cells.tables = static_cast<float*>(tables_.get());
    }
    return shape;
  }

  void project() override {
    if (!use_cells_) {
      in_cells_ = 0;
      collect([&] { project_without_cells(); });
      return;
    }
    static constexpr PackedEvent kEmptyList = {.y = 1e9f};
    device_->queue_upload(doubtful_.get(), std::as_bytes(std::span(&kEmptyList, 1)));
    const std::span<const U64> totals = collect([&] {
      run(Schedule::kCells, shape_with_tables(), placed_tasks_);
      run(Schedule::kScanline, scan_shape_, placed_loose_);
    });
    const std::span<const U64> extra = totals.subspan(kCounters + metrics_.rows * metrics_.pitch);
    variance_ = static_cast<double>(extra[kExtraVariance]) / arguments_.cells.variance_unit;
    const U64 doubtful = extra[kExtraDoubtful];
    in_cells_ = planned_ - doubtful;
    // If the kernel's list of doubtful events was too short, cells are given up.
    use_cells_ = doubtful <= arguments_.cells.doubtful_capacity;
    if (doubtful == 0 || !use_cells_) return;
    Arguments a = arguments_;
    a.items = static_cast<int>(doubtful) + 1;
    a.item_headers = a.item_data = static_cast<const float*>(doubtful_.get());
    collect([&] { device_->launch(Schedule::kScanline, scan_shape_, a); });
  }

  /// Streams all events through the scanline kernel.
  void project_without_cells() {
    constexpr std::size_t kAtOnce = std::size_t{1} << 22;
    for (std::size_t first = 0; first < events_.size(); first += kAtOnce) {
      const EventPlan plan(scanner_, metrics_,
                           events_.subspan(first, std::min(kAtOnce, events_.size() - first)),
                           Schedule::kScanline, threads_, limits_);
      run(Schedule::kScanline, scan_shape_, {plan.chunks().list});
    }
  }

  Scanner scanner_;
  EventSpan events_;
  int threads_;
  ChunkLimits limits_;
  LaunchShape scan_shape_;
  CellTasks tasks_;
  EventPlan loose_;
  Placed placed_tasks_, placed_loose_;
  ComputeDevice::Memory weights_, units_, doubtful_, tables_;
  int tables_count_ = 0;
  std::uint64_t planned_, in_cells_;
  bool use_cells_ = true;
  double variance_ = 0;
};

}  // namespace

std::unique_ptr<DeviceBackend> make_cells_backend(std::unique_ptr<ComputeDevice>& device,
                                                  const Scanner& scanner, EventSpan events,
                                                  const Settings& settings) {
  constexpr std::uint64_t kLeastBytes = 200'000;  // Less would not hold a task beside the rest.
  device->select();
  const DeviceLimits own = device->limits();
  const ChunkLimits limits(own, settings);
  if (limits.all < kLeastBytes) return nullptr;
  cells::CellPlan plan(
      scanner, HostMetrics(scanner, events.size(), Arithmetic::kGpu), events, settings.threads,
      class_limits(cell_shared_words(own.shared_bytes), part_of(limits, kTaskShare).one));
  if (plan.classes.empty()) return nullptr;
  return std::make_unique<GpuCellsBackend>(std::move(device), scanner, events, settings, limits,
                                           std::move(plan));
}

}  // namespace stripmlem
