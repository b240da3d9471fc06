#include "backends/opencl/cpu_shape.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "common/schedule/direct/lane_plan.hpp"
#include "common/schedule/exchange.hpp"

namespace stripmlem::opencl {
namespace {

class CpuShape final : public Backend {
 public:
  CpuShape(const Runtime& runtime, const Scanner& scanner, EventSpan events,
           const Settings& settings)
      : runtime_(runtime),
        lanes_(runtime.device.getInfo<CL_DEVICE_NATIVE_VECTOR_WIDTH_FLOAT>() >= 16 ? 16 : 8),
        workers_(std::min(settings.threads, runtime.compute_units())),
        kernel_(runtime.build_files(
            {"lanes.h", "tuned_cpu.cl"},
            fmt::format("-DSM_LANES={} -DSM_HALF_LANES={}", lanes_, lanes_ / 2))),
        model_(scanner, events.size(), settings.bitwise ? Arithmetic::kBitwise : Arithmetic::kCpu),
        plan_(scanner, model_, events, lanes_, settings),
        exchange_(model_, workers_, settings.threads),
        rho_(runtime.allocate(exchange_.input_size() * sizeof(float))),
        scratch_(
            runtime.allocate(workers_ * plan_.scratch_floats() * sizeof(float), CL_MEM_READ_WRITE)),
        totals_(runtime.allocate(exchange_.totals().size_bytes(), CL_MEM_READ_WRITE)),
        next_(runtime.allocate(sizeof(cl_uint), CL_MEM_READ_WRITE)) {
    runtime_.clear(scratch_);
    std::uint64_t largest = runtime.limits().largest_buffer;
    if (settings.device_memory != 0) largest = std::min(largest, settings.device_memory);
    cut_into_parts(largest / (plan_.groups.lanes * sizeof(PackedEvent)));
    // Some drivers finish compiling at the first launch, and that is set-up.
    if (!parts_.empty()) launch(parts_.front(), 0);
    runtime_.queue.finish();
  }

  Update iterate(const Image& rho) override {
    checked([&] {
      runtime_.upload(rho_, exchange_.encode(rho));
      runtime_.clear(totals_);
      for (const Part& part : parts_) launch(part, part.count);
      runtime_.download(exchange_.totals(), totals_);
    });
    return exchange_.decode();
  }

  Placement placement() const override {
    return {runtime_.is_cpu ? workers_ : 0, fmt::format("float{}", lanes_)};
  }

 private:
  /// Batches whose groups fit one buffer.
  struct Part {
    cl_uint count;
    cl::Buffer batches, groups, hulls;
  };

  /// A CPU device shares the host's memory, so it can read the plan where it is.
  template <class T>
  cl::Buffer view(T* first, std::size_t count) const {
    return {runtime_.context, CL_MEM_READ_ONLY | CL_MEM_USE_HOST_PTR, count * sizeof(T), first};
  }

  void cut_into_parts(std::size_t most_groups) {
    const std::size_t floats = std::size_t{4} * plan_.groups.lanes;
    for (std::size_t i = 0; i < plan_.batches.size();) {
      const unsigned int first = plan_.batches[i].first;
      std::vector<Batch> batches;
      std::size_t groups = 0;
      do {
        batches.push_back(plan_.batches[i++]);
        batches.back().first -= first;
        groups += batches.back().groups;
      } while (i < plan_.batches.size() && groups + plan_.batches[i].groups <= most_groups);
      parts_.push_back({static_cast<cl_uint>(batches.size()),
                        runtime_.allocate(batches.size() * sizeof(Batch)),
                        view(&plan_.groups.fields[first * floats], groups * floats),
                        runtime_.allocate(groups * sizeof(Hull))});
      runtime_.upload(parts_.back().batches, std::span(batches));
      runtime_.upload(parts_.back().hulls, std::span(&plan_.groups.hulls[first], groups));
    }
  }

  void launch(const Part& part, cl_uint count) {
    runtime_.clear(next_);
    set_arguments(kernel_, static_cast<const Model&>(model_), count, part.batches, part.groups,
                  part.hulls, rho_, scratch_, cl_ulong{plan_.scratch_floats()}, plan_.pixels,
                  plan_.rows, totals_, exchange_.copies(), static_cast<int>(exchange_.stride()),
                  next_);
    runtime_.queue.enqueueNDRangeKernel(kernel_, cl::NullRange, cl::NDRange(workers_),
                                        cl::NDRange(1));
  }

  Runtime runtime_;
  int lanes_;
  int workers_;
  cl::Kernel kernel_;
  FastModel model_;
  LanePlan plan_;
  Exchange exchange_;
  cl::Buffer rho_, scratch_, totals_, next_;
  std::vector<Part> parts_;
};

}  // namespace

std::unique_ptr<Backend> make_cpu_shape(const Runtime& runtime, const Scanner& scanner,
                                        EventSpan events, const Settings& settings) {
  return std::make_unique<CpuShape>(runtime, scanner, events, settings);
}

}  // namespace stripmlem::opencl
