#include "backends/gpu/device_backend.hpp"

#include <array>
#include <cstring>
#include <set>

#include "backends/gpu/tuning.hpp"
#include "common/errors/message.hpp"
#include "common/platform/stopwatch.hpp"

namespace stripmlem {
namespace {

LaunchShape first_shape(ComputeDevice& device, const ScannerMetrics& metrics, Schedule schedule,
                        const Settings& settings) {
  constexpr int kMaxThreads = 1 << 30;  // So that the kernels' thread numbers fit an int.
  device.select();
  LaunchShape shape = device.shape(metrics, schedule, settings.block_size, 0);
  if (settings.grid_size != 0) shape.grid = settings.grid_size;
  shape.grid = std::min(shape.grid, kMaxThreads / shape.block);
  return shape;
}

}  // namespace

double measure_flops(const std::function<double(int steps)>& run_fmas) {
  run_fmas(1);  // Compiles the kernel.
  for (int steps = 2;; steps *= 4) {
    const Stopwatch watch;
    const double flops = run_fmas(steps);
    if (watch.seconds() > 0.003 || steps > 1 << 20) return flops / watch.seconds();
  }
}

void refuse_memory(const ChunkLimits& limits, std::uint64_t needed) {
  if (!limits.is_users) throw OutOfDeviceMemory();
  refuse("{} bytes of device memory are too few; {} needs {}", limits.one, option::kDeviceMemory,
         needed);
}

DeviceBackend::DeviceBackend(std::unique_ptr<ComputeDevice> device, Schedule schedule,
                             const Scanner& scanner, std::size_t events, const Settings& settings)
    : device_(std::move(device)),
      schedule_(schedule),
      metrics_(scanner, events, settings.bitwise ? Arithmetic::kBitwise : Arithmetic::kGpu),
      shape_(first_shape(*device_, metrics_, schedule, settings)),
      images_(metrics_, 1, settings.threads) {
  // The blocks share enough copies of the totals to thin out their atomics.
  const int copies = std::clamp((1 << 17) / (metrics_.rows * metrics_.pitch), 1, 16);
  const std::size_t input_bytes = images_.input_size() * sizeof(float);
  rho_ = device_->allocate(input_bytes);
  totals_ = device_->allocate(copies * images_.totals().size_bytes());
  pinned_ = device_->allocate_pinned(std::max(input_bytes, images_.totals().size_bytes()));
  arguments_ = {.metrics = metrics_,
                .rho = static_cast<const float*>(rho_.get()),
                .totals = static_cast<U64*>(totals_.get()),
                .copies = copies,
                .stride = static_cast<int>(images_.stride())};
}

Update DeviceBackend::iterate(const Image& rho) {
  device_->select();
  auto* pinned = static_cast<std::byte*>(pinned_.get());
  const std::span<const float> input = images_.encode(rho);
  std::memcpy(pinned, input.data(), input.size_bytes());
  if (!device_->upload_texture(schedule_, metrics_, static_cast<const float*>(pinned_.get()))) {
    device_->queue_upload(rho_.get(), {pinned, input.size_bytes()});
  }
  device_seconds_ = 0;
  std::ranges::fill(images_.totals(), 0);  // An iteration that failed may have left some.
  project();
  return images_.decode();
}

// A kernel's fault shows in some later call. A call that the device only refuses leaves it working.
void DeviceBackend::launch_and_wait(std::span<std::byte> totals,
                                    const std::function<void()>& launch) {
  std::exception_ptr refusal;
  try {
    device_->clear(totals_.get(), arguments_.copies * images_.totals().size_bytes());
    launch();
  } catch (const std::runtime_error&) {
    refusal = std::current_exception();
  }
  try {
    device_->download(totals, totals_.get());
  } catch (const std::runtime_error& error) {
    throw DeviceFault(error.what());
  }
  if (refusal) std::rethrow_exception(refusal);
}

std::span<const U64> DeviceBackend::collect(const std::function<void()>& launch) {
  const std::span<U64> totals = images_.totals();
  const std::span found(static_cast<U64*>(pinned_.get()), totals.size());
  launch_and_wait(std::as_writable_bytes(found), [&] {
    device_->start_clock();
    launch();
    if (arguments_.copies > 1) device_->fold(arguments_);
    device_->stop_clock();
  });
  device_seconds_ += device_->seconds();
  std::ranges::transform(totals, found, totals.begin(), std::plus());
  return totals;
}

Placement DeviceBackend::placement() const {
  Placement placement = device_->placement(schedule_, shape_);
  placement.launch = {shape_.block, shape_.grid, shape_.tile.slots, tuned_};
  placement.device_seconds = device_seconds_;
  placement.tuning_seconds = tuning_seconds_;
  placement.memory_share = memory_share_;
  return placement;
}

void DeviceBackend::tune(const Scanner& scanner) {
  const double before = tuning_seconds_;
  const Stopwatch all;
  const Image rho = scanner.image(1);
  // A trial is a sample of the launches, so that any number of events leaves time for all shapes.
  constexpr double kTrialSeconds = 0.03;
  iterate(rho);
  chunk_step_ = static_cast<std::size_t>(all.seconds() / kTrialSeconds) + 1;
  std::set<std::array<int, 3>> tried;
  shape_ = fastest_shape(*device_, metrics_, schedule_, shape_, [&](const LaunchShape& shape) {
    shape_ = shape;
    warm_up(schedule_, shape);
    const Stopwatch watch;
    Image image = DeviceBackend::iterate(rho).image;
    tried.insert({shape.block, shape.grid, shape.tile.slots});
    return TimedLaunch{watch.seconds(), std::move(image)};
  });
  chunk_step_ = 1;
  tuned_ = tried.size() > 1;
  tuning_seconds_ = before + all.seconds();
}

DeviceBackend::Placed DeviceBackend::place(const Chunks& chunks) {
  Placed placed{chunks.list};
  memory_share_ += chunks.memory_share;
  if (chunks.streamed) return placed;
  for (const Chunk& chunk : chunks.list) {
    placed.buffers.push_back({device_->copy_of(chunk.bytes), device_->copy_of(chunk.item_headers)});
  }
  return placed;
}

void DeviceBackend::run(Schedule schedule, const LaunchShape& shape, const Placed& placed) {
  const auto pass = [&](std::span<const std::byte> bytes, ComputeDevice::Memory& memory,
                        std::size_t& capacity) {
    if (!memory || capacity < bytes.size()) {
      std::byte word{};
      device_->download({&word, 1},
                        totals_.get());  // Waits for the launches that read the old one.
      memory.reset();
      capacity = std::max<std::size_t>(bytes.size(), 1);
      memory = device_->allocate(capacity);
    }
    device_->upload(memory.get(), bytes);
  };
  for (std::size_t i = 0; i < placed.chunks.size(); i += chunk_step_) {
    if (placed.buffers.empty()) {
      pass(placed.chunks[i].bytes, staging_.bytes, staging_bytes_);
      pass(placed.chunks[i].item_headers, staging_.item_headers, staging_headers_);
    }
    const Placed::Buffers& buffers = placed.buffers.empty() ? staging_ : placed.buffers[i];
    Arguments a = arguments_;
    a.items = placed.chunks[i].items;
    a.events = static_cast<const PackedEvent*>(buffers.bytes.get());
    a.item_data = static_cast<const float*>(buffers.bytes.get());
    a.item_headers = buffers.item_headers.get();
    device_->launch(schedule, shape, a);
  }
}

void DeviceBackend::warm_up(Schedule schedule, const LaunchShape& shape) {
  const Stopwatch watch;
  const std::span<const float> input = images_.encode(Image(metrics_.rows, metrics_.cols));
  device_->upload_texture(schedule, metrics_, input.data());
  Arguments a = arguments_;
  a.item_headers = a.item_data = a.rho;  // There are no items, so any memory serves.
  launch_and_wait({static_cast<std::byte*>(pinned_.get()), 1}, [&] {
    device_->launch(schedule, shape, a);
    if (a.copies > 1) device_->fold(a);
  });
  tuning_seconds_ += watch.seconds();
}

}  // namespace stripmlem
