#include "backends/gpu/schedules.hpp"

#include "backends/gpu/device_backend.hpp"
#include "backends/gpu/event_plan.hpp"
#include "backends/gpu/group_plan.hpp"
#include "common/errors/message.hpp"

namespace stripmlem {
namespace {

/// The thread, warp or tuned schedule.
template <class Plan>
class PlainBackend final : public DeviceBackend {
 public:
  PlainBackend(std::unique_ptr<ComputeDevice> device, Schedule schedule, const Scanner& scanner,
               EventSpan events, const Settings& settings, std::string remark)
      : DeviceBackend(std::move(device), schedule, scanner, events.size(), settings),
        plan_(scanner, metrics_, events, shape_.tile.lanes, settings,
              {device_->limits(), settings}),
        placed_(place(plan_.chunks())),
        remark_(std::move(remark)) {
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

  Plan plan_;
  Placed placed_;
  std::string remark_;
};

}  // namespace

BackendInfo describe_schedule(const std::string& api, Schedule schedule) {
  BackendInfo info{.by_default = ByDefault::kOnGpu, .bytes_per_event = 35, .api = api};
  if (schedule == Schedule::kThread) {
    info.schedule = "thread";
    info.summary = "the paper's schedule with one thread per event";
  } else if (schedule == Schedule::kWarp) {
    info.schedule = "warp";
    info.summary = "the paper's schedule with one warp per event";
  } else if (schedule == Schedule::kTuned) {
    info.schedule = "tuned";
    info.summary = "sorted events, one per lane; a group sums each pixel before it adds";
    info.by_default = ByDefault::kAlways;
    info.has_bitwise = true;
  } else {
    info.schedule = "cells";
    info.summary = "another algorithm: that of simd-cells, with one block per class";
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
  if (schedule != Schedule::kTuned) {
    backend = std::make_unique<PlainBackend<EventPlan>>(std::move(device), schedule, scanner,
                                                        events, settings, remark);
  } else if (!backend) {
    backend = std::make_unique<PlainBackend<GroupPlan>>(std::move(device), schedule, scanner,
                                                        events, settings, remark);
  }
  if (settings.tune && settings.block_size == 0 && settings.grid_size == 0 && !events.empty()) {
    backend->tune(scanner);
  }
  return backend;
}

}  // namespace stripmlem
