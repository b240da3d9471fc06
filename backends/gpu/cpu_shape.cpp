#include "backends/gpu/cpu_shape.hpp"

#include <optional>

#include "backends/cpu/tuned_plan.hpp"
#include "common/kernel/image_buffers.hpp"

namespace stripmlem {
namespace {

class CpuShape final : public Backend {
 public:
  CpuShape(std::unique_ptr<ComputeDevice> device, LaneLauncher launcher, const Scanner& scanner,
           EventSpan events, const Settings& settings)
      : device_(std::move(device)),
        launcher_(std::move(launcher)),
        workers_(std::min(settings.threads, device_->limits().multiprocessors)),
        metrics_(scanner, events.size(),
                 settings.bitwise ? Arithmetic::kBitwise : Arithmetic::kCpu),
        images_(metrics_, 1, settings.threads) {
    const LanePlan& plan = plan_.emplace(scanner, metrics_, events, launcher_.lanes, settings);
    const int copies = images_.affordable_copies(workers_);
    all_ = {{.metrics = metrics_,
             .rho = rho_ = zeros<float>(images_.input_size()),
             .totals = zeros<U64>(copies * images_.stride()),
             .copies = copies,
             .stride = static_cast<int>(images_.stride())},
            nullptr,
            zeros<float>(workers_ * plan.scratch_floats()),
            plan.scratch_floats(),
            plan.pixels,
            plan.rows,
            zeros<unsigned int>(1),
            zeros<U64>(images_.stride())};
    std::uint64_t largest = device_->limits().largest_buffer;
    if (settings.device_memory != 0) largest = std::min(largest, settings.device_memory);
    cut_into_parts(plan, largest / (plan.groups.lanes * sizeof(PackedEvent)));
    if (!launcher_.view) plan_.reset();
    // Some drivers finish compiling at the first launch, and that is set-up.
    if (parts_.empty()) return;
    LaneArguments none = parts_.front();
    none.items = 0;
    launcher_.launch(none, workers_);
    collect();
  }

  Update iterate(const Image& rho) override {
    device_->queue_upload(rho_, std::as_bytes(images_.encode(rho)));
    for (const LaneArguments& part : parts_) {
      device_->clear(all_.next, sizeof(unsigned int));
      launcher_.launch(part, workers_);
    }
    collect();
    return images_.decode();
  }

  Placement placement() const override {
    return {launcher_.is_cpu ? workers_ : 0, std::to_string(launcher_.lanes) + " x float"};
  }

 private:
  void collect() {
    launcher_.drain(all_, workers_);
    device_->download(std::as_writable_bytes(images_.totals()), all_.sums);
  }

  template <class T>
  T* zeros(std::size_t count) {
    void* memory = memory_.emplace_back(device_->allocate(count * sizeof(T))).get();
    device_->clear(memory, count * sizeof(T));
    return static_cast<T*>(memory);
  }

  template <class T>
  const T* copy(const T* first, std::size_t count) {
    return static_cast<T*>(
        memory_.emplace_back(device_->copy_of(std::as_bytes(std::span(first, count)))).get());
  }

  /// For a part of the plan.
  template <class T>
  const T* view(const T* first, std::size_t count) {
    if (!launcher_.view) return copy(first, count);
    return static_cast<T*>(
        memory_.emplace_back(launcher_.view(std::as_bytes(std::span(first, count)))).get());
  }

  /// A part is the batches whose groups fit one buffer.
  void cut_into_parts(const LanePlan& plan, std::size_t most_groups) {
    const std::size_t floats = std::size_t{4} * plan.groups.lanes;
    for (std::size_t i = 0; i < plan.batches.size();) {
      const unsigned int first = plan.batches[i].first;
      std::vector<Batch> batches;
      std::size_t groups = 0;
      do {
        batches.push_back(plan.batches[i++]);
        batches.back().first -= first;
        groups += batches.back().groups;
      } while (i < plan.batches.size() && groups + plan.batches[i].groups <= most_groups);
      LaneArguments& part = parts_.emplace_back(all_);
      part.items = static_cast<int>(batches.size());
      part.batches = copy(batches.data(), batches.size());
      part.item_data = view(&plan.groups.fields[first * floats], groups * floats);
      part.item_headers = view(&plan.groups.hulls[first], groups);
    }
  }

  std::unique_ptr<ComputeDevice> device_;
  LaneLauncher launcher_;
  int workers_;
  HostMetrics metrics_;
  ImageBuffers images_;
  std::optional<LanePlan> plan_;
  std::vector<ComputeDevice::Memory> memory_;
  float* rho_ = nullptr;
  LaneArguments all_;  ///< What the parts share.
  std::vector<LaneArguments> parts_;
};

}  // namespace

std::unique_ptr<Backend> make_cpu_shape(std::unique_ptr<ComputeDevice> device,
                                        LaneLauncher launcher, const Scanner& scanner,
                                        EventSpan events, const Settings& settings) {
  return std::make_unique<CpuShape>(std::move(device), std::move(launcher), scanner, events,
                                    settings);
}

}  // namespace stripmlem
