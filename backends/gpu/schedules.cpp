#include "backends/gpu/schedules.hpp"

#include "backends/gpu/device_backend.hpp"
#include "backends/gpu/event_plan.hpp"
#include "backends/gpu/group_plan.hpp"
#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

/// Any schedule but cells.
class PlainBackend final : public DeviceBackend {
 public:
  PlainBackend(std::unique_ptr<ComputeDevice> device, Schedule schedule, const Scanner& scanner,
               EventSpan events, const Settings& settings, std::string remark)
      : DeviceBackend(std::move(device), schedule, scanner, events.size(), settings),
        remark_(std::move(remark)) {
    const ChunkLimits limits(device_->limits(), settings);
    placed_ =
        place(schedule == Schedule::kTuned
                  ? groups_.emplace(scanner, metrics_, events, shape_.tile.lanes, settings, limits)
                        .chunks()
                  : events_.emplace(scanner, metrics_, events, schedule, settings.threads, limits)
                        .chunks());
    warm_up(schedule_, shape_);
  }

  Placement placement() const override {
    Placement placement = DeviceBackend::placement();
    placement.isa += remark_;
    return placement;
  }

 private:
  void project() override {
    collect([&] { run(schedule_, shape_, placed_); });
  }

  std::optional<EventPlan> events_;
  std::optional<GroupPlan> groups_;
  Placed placed_;
  std::string remark_;
};

}  // namespace

BackendInfo describe_schedule(const std::string& api, Schedule schedule) {
  BackendInfo info{.by_default = ByDefault::kOnGpu,
                   .bytes_per_event = 35,
                   .api = api,
                   .schedule = schedule_name(schedule)};
  if (schedule == Schedule::kThread) {
    info.summary = "paper's, thread per event";
  } else if (schedule == Schedule::kWarp) {
    info.summary = "paper's, warp per event";
  } else if (schedule == Schedule::kScanline) {
    info.summary = "unsorted, lane per row";
  } else if (schedule == Schedule::kTuned) {
    info.summary = "sorted, lane per event";
    info.by_default = ByDefault::kAlways;
    info.has_bitwise = true;
  } else {
    info.summary = "shared P, block per class";
    info.has_bitwise = true;
    info.bytes_per_event = 50;
    info.same_work = false;
  }
  info.name = lower_case(api) + "-" + info.schedule;
  return info;
}

std::unique_ptr<Backend> make_device_backend(std::unique_ptr<ComputeDevice> device,
                                             Schedule schedule, const Scanner& scanner,
                                             EventSpan events, const Settings& settings) {
  std::unique_ptr<DeviceBackend> backend;
  std::string remark;
  if (schedule == Schedule::kCells) {
    if (!settings.bitwise) backend = make_cells_backend(device, scanner, events, settings);
    remark = settings.bitwise ? ", bitwise as tuned" : ", no cells";
    schedule = Schedule::kTuned;
  }
  if (!backend) {
    backend = std::make_unique<PlainBackend>(std::move(device), schedule, scanner, events, settings,
                                             remark);
  }
  if (settings.tune && settings.block_size == 0 && settings.grid_size == 0 && !events.empty()) {
    backend->tune(scanner);
  }
  return backend;
}

}  // namespace stripmlem
