// The host side of CUDA and HIP: a ComputeDevice of backends/gpu. It launches through
// cudaLaunchKernel, so that it is plain C++.
#pragma once

#include <map>
#include <optional>

#include "backends/cuda/devices.cuh"
#include "backends/cuda/kernels.cuh"
#include "backends/gpu/schedules.hpp"
#include "backends/gpu/shapes.hpp"

namespace stripmlem::SM_API {
namespace {

void launch_kernel(Kernel kernel, int blocks, int threads, int shared_words, KernelArguments a) {
  void* pointer = &a;
  SM_CUDA(cudaLaunchKernel(reinterpret_cast<const void*>(kernel), dim3(blocks), dim3(threads),
                           &pointer, sizeof(float) * shared_words, nullptr));
}

cudaDeviceProp open_device(int number) {
  const AllCpus unpinned;
  const cudaDeviceProp device = properties(number);
  if (const std::string why = try_open(number, device); !why.empty()) throw Unavailable(why);
  return device;
}

class NativeDevice final : public ComputeDevice {
 public:
  NativeDevice(const Settings& settings, const WarpVariant& warp)
      : number_(settings.device),
        bitwise_(settings.bitwise),
        warp_(warp),
        device_(open_device(number_)) {}

  void select() const override { SM_CUDA(cudaSetDevice(number_)); }

  DeviceLimits limits() const override {
    std::size_t free = 0;
    std::size_t total = 0;
    SM_CUDA(cudaMemGetInfo(&free, &total));
    return {free, free, device_.multiProcessorCount, device_.sharedMemPerBlock};
  }

  Placement placement(Schedule /*schedule*/, const LaunchShape& /*shape*/) const override {
    return {0, architecture(device_)};
  }

  Memory allocate(std::size_t bytes) override {
    void* pointer = nullptr;
    SM_CUDA(cudaMalloc(&pointer, bytes));
    return owned(pointer);
  }

  std::shared_ptr<void> allocate_pinned(std::size_t bytes) override {
    void* pointer = nullptr;
    SM_CUDA(cudaMallocHost(&pointer, bytes));
    return {pointer, [](void* p) { ignore(cudaFreeHost(p)); }};
  }

  // The default stream orders this after the launch that last read the memory.
  void upload(void* to, std::span<const std::byte> from) override {
    if (!from.empty()) SM_CUDA(cudaMemcpy(to, from.data(), from.size(), cudaMemcpyHostToDevice));
  }

  void queue_upload(void* to, std::span<const std::byte> from) override {
    SM_CUDA(cudaMemcpyAsync(to, from.data(), from.size(), cudaMemcpyHostToDevice, nullptr));
  }

  void download(std::span<std::byte> to, const void* from) override {
    SM_CUDA(cudaMemcpy(to.data(), from, to.size(), cudaMemcpyDeviceToHost));
  }

  void clear(void* memory, std::size_t bytes) override {
    SM_CUDA(cudaMemsetAsync(memory, 0, bytes, nullptr));
  }

  bool upload_texture(Schedule schedule, const ScannerMetrics& metrics, const float* rho) override {
    if (schedule != Schedule::kWarp || !warp_.uses_texture) return false;
    if (!texture_) texture_.emplace(metrics.rows, metrics.pitch);
    texture_->upload(rho);
    texture_object_ = texture_->object();
    return true;
  }

  /// The paper's schedules get the block size that keeps the most threads resident.
  LaunchShape shape(const ScannerMetrics& metrics, Schedule schedule, int block,
                    int slots) override {
    if (schedule == Schedule::kScanline) {
      // All events take the same time, so one wave of blocks is enough.
      LaunchShape shape = resident(schedule, scanline_shape(metrics, kScanLanes, block, INT32_MAX,
                                                            device_.sharedMemPerBlock));
      shape.grid = std::max(shape.grid, 1) * device_.multiProcessorCount;
      return shape;
    }
    constexpr int kWaves = 4;  // Events differ in work, and several waves of blocks even that out.
    const int lanes = device_.warpSize;
    if (schedule == Schedule::kTuned) {
      const auto* tuned = reinterpret_cast<const void*>(kernel(schedule, lanes));
      check(allow_shared_memory(tuned, device_, wide_bytes_), "cudaFuncSetAttribute");
    }
    if (block == 0 && schedule >= Schedule::kTuned) {
      block = usual_threads();
      if (schedule == Schedule::kTuned && needs_wide_block()) block *= 2;
    }
    cudaFuncAttributes attributes{};
    SM_CUDA(
        cudaFuncGetAttributes(&attributes, reinterpret_cast<const void*>(kernel(schedule, lanes))));
    LaunchShape best;
    int largest = 0;
    for (int size = lanes; size <= attributes.maxThreadsPerBlock; size += lanes) {
      const LaunchShape shape = resident_shape(schedule, size, slots);
      if (shape.grid == 0) break;
      largest = size;
      if (block == 0 ? shape.grid * size > best.grid * best.block : size == block) best = shape;
    }
    if (best.block == 0) {
      refuse_block(block, "this kernel takes a multiple of " + std::to_string(lanes), largest);
    }
    // A block of cells has a table of its own, which stays in the cache if there are few.
    best.grid *= (schedule == Schedule::kCells ? 2 : kWaves) * device_.multiProcessorCount;
    return best;
  }

  void launch(Schedule schedule, const LaunchShape& shape, const Arguments& a) override {
    launch_kernel(kernel(schedule, shape), shape.blocks(schedule, a.items), shape.block,
                  shape.shared_words, {a, texture_object_, shape.tile.slots, shape.scan});
  }

  void fold(const Arguments& a) override {
    constexpr int kBlock = 128;
    launch_kernel(fold_kernel, (a.stride + kBlock - 1) / kBlock, kBlock, 0, {a});
  }

  void start_clock() override { start_.set(); }
  void stop_clock() override { stop_.set(); }
  double seconds() override { return stop_.seconds_since(start_); }

 private:
  Kernel kernel(Schedule schedule, int lanes) const {
    return choose_kernel(schedule, lanes, bitwise_, warp_);
  }

  Kernel kernel(Schedule schedule, const LaunchShape& shape) const {
    return schedule == Schedule::kScanline ? choose_scanline_kernel(shape.scan_variant())
                                           : kernel(schedule, shape.tile.lanes);
  }

  int usual_threads() const {
    const int lanes = device_.warpSize;
    return std::max(usual_block(tile_lanes(lanes, device_.sharedMemPerBlock), bitwise_), lanes);
  }

  std::size_t shared_bytes(Schedule schedule, int block) const {
    const bool wide = schedule == Schedule::kTuned && block >= 2 * usual_threads();
    return wide ? wide_bytes_ : device_.sharedMemPerBlock;
  }

  /// A T4's multiprocessor has 64 KB, so two usual blocks would each get too small a tile, and
  /// evaluate a third of the pixels twice. One block with the warps of both has the whole.
  bool needs_wide_block() const {
    if (bitwise_ || wide_bytes_ == device_.sharedMemPerBlock) return false;
    const TileShape tile = resident_shape(Schedule::kTuned, usual_threads(), 0).tile;
    return tile.warps * tile.slots < kUsualPixels * 3 / 4;
  }

  /// `shape`, whose grid is the blocks that one multiprocessor holds.
  LaunchShape resident(Schedule schedule, LaunchShape shape) const {
    const std::size_t bytes = sizeof(float) * shape.shared_words;
    if (bytes > shared_bytes(schedule, shape.block)) return shape;
    SM_CUDA(cudaOccupancyMaxActiveBlocksPerMultiprocessor(
        &shape.grid, reinterpret_cast<const void*>(kernel(schedule, shape)), shape.block, bytes));
    return shape;
  }

  LaunchShape resident_shape(Schedule schedule, int block, int slots) const {
    if (schedule != Schedule::kTuned) {
      const int words = schedule == Schedule::kCells  ? cell_shared_words(device_.sharedMemPerBlock)
                        : schedule == Schedule::kWarp ? warp_.words_per_thread * block
                                                      : 0;
      return resident(schedule, {block, 0, {device_.warpSize}, words});
    }
    // The largest tile that leaves enough warps on a multiprocessor to hide latency. AMD's has room
    // for one usual tile, and halving that would evaluate half of the pixels twice.
    const int enough_threads = kWidestWarp == 32 ? 16 * 32 : 1;
    LaunchShape best;
    for (TileShape tile =
             choose_tile(device_.warpSize, block, shared_bytes(schedule, block), slots);
         tile.slots > 0 && best.grid * block < enough_threads; tile.slots -= 2) {
      const LaunchShape shape =
          resident(schedule, {block, 0, tile, TunedSteps<>::tile_words(tile)});
      if (shape.grid > best.grid) best = shape;
    }
    return best;
  }

  int number_;
  bool bitwise_;
  WarpVariant warp_;
  cudaDeviceProp device_;
  TimeMark start_, stop_;
  std::optional<Texture> texture_;
  unsigned long long texture_object_ = 0;
  std::size_t wide_bytes_ =
      device_.sharedMemPerBlock;  ///< For a tuned block of more than the usual threads.
};

double probe(const Settings& settings, int steps) {
  static std::map<int, int> multiprocessors;  // Asking takes milliseconds, and this is timed.
  int& count = multiprocessors[settings.device];
  if (count == 0) count = open_device(settings.device).multiProcessorCount;
  SM_CUDA(cudaSetDevice(settings.device));
  const int threads = count * kProbeThreadsPerUnit;
  launch_kernel(probe_kernel, threads / kProbeBlock, kProbeBlock, 0,
                {{.metrics = {.step = kProbeSeed}, .items = steps}});
  SM_CUDA(cudaDeviceSynchronize());
  return probe_flops(threads, steps);
}

BackendInfo describe(Schedule schedule, const WarpVariant& warp = kWarpVariants[0]) {
  BackendInfo info = describe_schedule(kApiTitle, schedule);
  if (const std::string without = warp.without; !without.empty()) {
    info.summary = "paper's, no " + without;
    info.name += "-no" + without;
    info.schedule += "-no" + without;
  }
  if (schedule != Schedule::kCells) info.bytes_per_event = 18;
  info.devices = list_devices;
  info.run_fmas = probe;
  info.release = release;
  info.create = [=](const Scanner& scanner, EventSpan events, const Settings& settings) {
    return make_device_backend(std::make_unique<NativeDevice>(settings, warp), schedule, scanner,
                               events, settings);
  };
  return info;
}

std::vector<BackendInfo> backends() {
  std::vector<BackendInfo> all = {describe(Schedule::kThread)};
  for (const WarpVariant& warp : kWarpVariants) all.push_back(describe(Schedule::kWarp, warp));
  for (const Schedule schedule : {Schedule::kScanline, Schedule::kTuned, Schedule::kCells})
    all.push_back(describe(schedule));
  return all;
}

}  // namespace
}  // namespace stripmlem::SM_API
