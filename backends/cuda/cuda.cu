// The host side of the CUDA back ends. The tests also compile this file as plain C++, against the
// stand-in runtime in validation/cuda_stand_in, so it launches through cudaLaunchKernel.
#include <algorithm>
#include <map>
#include <optional>
#include <string>

#include "backends/cuda/runtime.cuh"
#include "backends/cuda/thread.cuh"
#include "backends/cuda/tuned.cuh"
#include "backends/cuda/warp.cuh"
#include "common/error.hpp"
#include "common/platform/host.hpp"
#include "common/schedule/direct/device_plan.hpp"
#include "common/schedule/exchange.hpp"

namespace stripmlem {
namespace cuda {
namespace {

using Kernel = void (*)(Arguments);

struct Variant {
  Schedule schedule;
  Kernel kernel;
  Kernel bitwise_kernel;
  int words_per_thread;  ///< Of shared memory, apart from a tile.
  bool uses_texture;
};

template <bool Shuffle, bool UseTexture, bool Cache>
Variant warp_variant() {
  return {Schedule::kWarp, warp_kernel<Shuffle, UseTexture, Cache>, nullptr,
          kWarpSharedWords<Shuffle, Cache>, UseTexture};
}

cudaDeviceProp properties(int device) {
  cudaDeviceProp result{};
  SM_CUDA(cudaGetDeviceProperties(&result, device));
  return result;
}

std::vector<Device> list_devices() {
  const AllCpus unpinned;
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status != cudaSuccess || count == 0) {
    cudaGetLastError();
    const bool driver = status == cudaErrorInsufficientDriver;
    throw Unavailable(driver ? "built, but there is no NVIDIA driver for CUDA " +
                                   std::to_string(CUDART_VERSION / 1000) +
                                   "; install or update the driver on a machine with an NVIDIA GPU"
                             : std::string("no CUDA device (") + cudaGetErrorString(status) +
                                   "); check nvidia-smi and CUDA_VISIBLE_DEVICES");
  }
  std::vector<Device> devices;
  devices.reserve(count);
  for (int device = 0; device < count; ++device) devices.push_back({properties(device).name, true});
  return devices;
}

struct Launch {
  Kernel kernel = nullptr;
  int block = 0;
  int tile_slots = 0;
  std::size_t shared_bytes = 0;
  int resident_blocks = 0;  ///< On one multiprocessor.
  int grid = 0;

  int resident_threads() const { return resident_blocks * block; }
};

Launch try_launch(Kernel kernel, int block, int tile_slots, int words,
                  const cudaDeviceProp& device) {
  Launch launch{kernel, block, tile_slots, sizeof(float) * words};
  if (launch.shared_bytes <= device.sharedMemPerBlock) {
    SM_CUDA(cudaOccupancyMaxActiveBlocksPerMultiprocessor(&launch.resident_blocks, kernel, block,
                                                          launch.shared_bytes));
  }
  return launch;
}

/// The largest tile that leaves enough warps on a multiprocessor to hide latency.
Launch tuned_launch(Kernel kernel, int block, const cudaDeviceProp& device) {
  constexpr int kEnoughThreads = 16 * kWarpSize;
  Launch best;
  for (TileShape shape = choose_tile(kWarpSize, block, device.sharedMemPerBlock);
       shape.slots > 0 && best.resident_threads() < kEnoughThreads; shape.slots -= 2) {
    const Launch launch =
        try_launch(kernel, block, shape.slots, DeviceKernel<>::tile_words(shape), device);
    if (launch.resident_blocks > best.resident_blocks) best = launch;
  }
  return best;
}

/// The paper's schedules get the block size that keeps the most threads resident.
Launch choose_launch(const Variant& variant, const Settings& settings) {
  constexpr int kWaves = 4;  // Events differ in work, and several waves of blocks even that out.
  constexpr int kMaxThreads = 1 << 30;  // So that the kernels' thread numbers fit an int.
  const Kernel kernel = settings.bitwise ? variant.bitwise_kernel : variant.kernel;
  const bool tuned = variant.schedule == Schedule::kTuned;
  const int wanted = tuned ? tuned_threads(kWarpSize, settings) : settings.block_size;
  const AllCpus unpinned;
  SM_CUDA(cudaSetDevice(settings.device));
  const cudaDeviceProp device = properties(settings.device);
  cudaFuncAttributes attributes{};
  SM_CUDA(cudaFuncGetAttributes(&attributes, kernel));

  Launch best;
  int largest = 0;
  for (int block = kWarpSize; block <= attributes.maxThreadsPerBlock; block += kWarpSize) {
    const Launch launch = try_launch(kernel, block, 0, variant.words_per_thread * block, device);
    if (launch.resident_blocks == 0) break;
    largest = block;
    if ((wanted == 0 || block == wanted) && launch.resident_threads() > best.resident_threads()) {
      best = tuned ? tuned_launch(kernel, block, device) : launch;
    }
  }
  if (best.kernel == nullptr) {
    throw InputError("--block-size is " + std::to_string(wanted) +
                     "; this kernel takes a multiple of 32 up to " + std::to_string(largest));
  }
  best.grid = settings.grid_size != 0 ? std::min(settings.grid_size, kMaxThreads / best.block)
                                      : kWaves * best.resident_blocks * device.multiProcessorCount;
  return best;
}

DeviceLimits device_limits(int device) {
  std::size_t free = 0;
  std::size_t total = 0;
  SM_CUDA(cudaMemGetInfo(&free, &total));
  return {free, free, properties(device).multiProcessorCount};
}

struct ChunkBuffers {
  DevicePointer<std::byte> events;
  DevicePointer<Hull> hulls;
};

ChunkBuffers allocate_chunk(const Chunk& chunk) {
  return {allocate<std::byte>(chunk.bytes.size()), allocate<Hull>(chunk.hulls.size())};
}

// The default stream orders this after the launch that last read the buffers.
void upload_chunk(const ChunkBuffers& buffers, const Chunk& chunk) {
  upload(buffers.events, chunk.bytes);
  upload(buffers.hulls, chunk.hulls);
}

class CudaBackend final : public Backend {
 public:
  CudaBackend(const Scanner& scanner, EventSpan events, const Settings& settings,
              const Variant& variant)
      : device_(settings.device),
        launch_(choose_launch(variant, settings)),
        items_per_block_(variant.schedule == Schedule::kThread ? launch_.block
                         : variant.schedule == Schedule::kWarp ? launch_.block / kWarpSize
                                                               : 1),
        model_(scanner, events.size(), settings.bitwise ? Arithmetic::kBitwise : Arithmetic::kGpu),
        exchange_(model_, device_copies(model_), settings.threads),
        rho_(allocate<float>(exchange_.input_size())),
        totals_(allocate<U64>(exchange_.totals().size())),
        plan_(scanner, model_, events, variant.schedule == Schedule::kTuned ? kWarpSize : 0,
              settings, device_limits(device_)),
        buffers_(plan_.place(allocate_chunk, upload_chunk)) {
    if (variant.uses_texture) texture_.emplace(model_.rows, model_.pitch);
    SM_CUDA(cudaDeviceSynchronize());
  }

  Update iterate(const Image& rho) override {
    SM_CUDA(cudaSetDevice(device_));
    const std::span<const float> input = exchange_.encode(rho);
    if (texture_) {
      texture_->upload(input.data());
    } else {
      upload(rho_, input);
    }
    const std::span<U64> totals = exchange_.totals();
    SM_CUDA(cudaMemset(totals_.get(), 0, totals.size_bytes()));
    plan_.for_each_chunk(buffers_, upload_chunk, [this](const ChunkBuffers& buffers, int items) {
      launch(buffers, items);
    });
    SM_CUDA(cudaDeviceSynchronize());  // Reports a fault inside a kernel.
    SM_CUDA(cudaMemcpy(totals.data(), totals_.get(), totals.size_bytes(), cudaMemcpyDeviceToHost));
    return exchange_.decode();
  }

  Placement placement() const override {
    const cudaDeviceProp device = properties(device_);
    return {0, "sm_" + std::to_string(device.major * 10 + device.minor)};
  }

 private:
  void launch(const ChunkBuffers& buffers, int items) {
    Arguments arguments{static_cast<const Model&>(model_),
                        items,
                        buffers.events.get(),
                        buffers.hulls.get(),
                        rho_.get(),
                        texture_ ? texture_->object() : 0,
                        totals_.get(),
                        exchange_.copies(),
                        static_cast<int>(exchange_.stride()),
                        launch_.tile_slots};
    void* pointer = &arguments;
    const int needed = (items + items_per_block_ - 1) / items_per_block_;
    SM_CUDA(cudaLaunchKernel(launch_.kernel, dim3(std::min(needed, launch_.grid)),
                             dim3(launch_.block), &pointer, launch_.shared_bytes, nullptr));
  }

  int device_;
  Launch launch_;
  int items_per_block_;
  FastModel model_;
  Exchange exchange_;
  DevicePointer<float> rho_;
  DevicePointer<U64> totals_;
  DevicePlan plan_;
  std::vector<ChunkBuffers> buffers_;
  std::optional<Texture> texture_;
};

__global__ void probe_kernel(const Arguments a) {
  if (DeviceKernel<>::run_fmas(a.items, a.model.step) < 0) *a.totals = 1;
}

double probe(const Settings& settings, int steps) {
  SM_CUDA(cudaSetDevice(settings.device));
  static std::map<int, int> multiprocessors;  // Asking takes milliseconds, and this is timed.
  int& count = multiprocessors[settings.device];
  if (count == 0) count = properties(settings.device).multiProcessorCount;
  Arguments arguments{.model = {.step = kProbeSeed}, .items = steps};
  void* pointer = &arguments;
  const int threads = count * kProbeThreadsPerUnit;
  SM_CUDA(cudaLaunchKernel(probe_kernel, dim3(threads / kProbeBlock), dim3(kProbeBlock), &pointer,
                           0, nullptr));
  SM_CUDA(cudaDeviceSynchronize());
  return probe_flops(threads, steps);
}

BackendInfo describe(const Variant& variant, const std::string& without = "") {
  BackendInfo info = describe_schedule("cuda", variant.schedule);
  if (!without.empty()) {
    info.name += "-no" + without;
    info.summary = "cuda-warp without the " + without;
  }
  info.bytes_per_event = 18;
  info.devices = list_devices;
  info.run_fmas = probe;
  info.create = creates<CudaBackend>(variant);
  return info;
}

}  // namespace
}  // namespace cuda

std::vector<BackendInfo> cuda_backends() {
  using cuda::describe;
  using cuda::warp_variant;
  return {
      describe({Schedule::kThread, cuda::thread_kernel, nullptr, 0, false}),
      describe(warp_variant<true, true, true>()),
      describe(warp_variant<false, true, true>(), "shuffle"),
      describe(warp_variant<true, false, true>(), "texture"),
      describe(warp_variant<true, true, false>(), "cache"),
      describe({Schedule::kTuned, cuda::tuned_kernel<false>, cuda::tuned_kernel<true>, 0, false})};
}

}  // namespace stripmlem
