// common/kernel/lanes.h has the arithmetic and the plain loop. There is one work-item per CPU
// thread, which takes batches until none is left.
#include "backends/sycl/cpu_shape.hpp"

#include "backends/sycl/vectors.hpp"
#include "common/schedule/direct/lane_plan.hpp"
#include "common/schedule/exchange.hpp"

namespace stripmlem::on_sycl {
namespace {

struct Work {
  Arguments a;  ///< Its items are batches.
  const Batch* batches;
  float* scratch;
  std::size_t scratch_floats;
  int pixels, rows;
  unsigned int* next;
};

}  // namespace

template <bool Bitwise, int Lanes>
struct LanesKernel {
  Work w;

  void operator()(Item item) const {
    using K = VectorKernel<Bitwise, Lanes>;
    const std::size_t worker = item.get_group(0);
    const typename K::Scratch s =
        K::make_scratch(w.scratch + worker * w.scratch_floats, w.pixels, w.rows);
    const bool shared = static_cast<std::size_t>(w.a.copies) < item.get_group_range(0);
    for (unsigned int i = 0;
         (i = Atomics::add(w.next, 1U)) < static_cast<unsigned int>(w.a.items);) {
      K::project_batch(w.a.model, w.batches[i], w.a.events, static_cast<const Hull*>(w.a.heads),
                       w.a.rho, s, Totals(w.a, item).words, shared);
    }
  }
};

namespace {

class CpuShape final : public Backend {
 public:
  CpuShape(const sycl::queue& queue, const Scanner& scanner, EventSpan events,
           const Settings& settings)
      : queue_(queue),
        lanes_(queue.get_device().get_info<sycl::info::device::native_vector_width_float>() >= 16
                   ? 16
                   : 8),
        workers_(std::min<int>(
            settings.threads,
            static_cast<int>(
                queue.get_device().get_info<sycl::info::device::max_compute_units>()))),
        model_(scanner, events.size(), settings.bitwise ? Arithmetic::kBitwise : Arithmetic::kCpu),
        exchange_(model_, workers_, settings.threads) {
    const LanePlan plan(scanner, model_, events, lanes_, settings);
    rho_ = zeros<float>(exchange_.input_size());
    work_ = {{.model = model_,
              .events = copy(std::span(plan.groups.fields)),
              .heads = copy(std::span(plan.groups.hulls)),
              .rho = rho_,
              .totals = zeros<U64>(exchange_.totals().size()),
              .copies = exchange_.copies(),
              .stride = static_cast<int>(exchange_.stride())},
             copy(std::span(plan.batches)),
             zeros<float>(workers_ * plan.scratch_floats()),
             plan.scratch_floats(),
             plan.pixels,
             plan.rows,
             zeros<unsigned int>(1)};
    launch();  // It has no items, and compiles the kernel.
    queue_.wait_and_throw();
    work_.a.items = static_cast<int>(plan.batches.size());
  }

  Update iterate(const Image& rho) override {
    const std::span<U64> totals = exchange_.totals();
    queue_.memcpy(rho_, exchange_.encode(rho).data(), exchange_.input_size() * sizeof(float));
    queue_.memset(work_.a.totals, 0, totals.size_bytes());
    queue_.memset(work_.next, 0, sizeof(unsigned int));
    launch();
    queue_.memcpy(totals.data(), work_.a.totals, totals.size_bytes());
    queue_.wait_and_throw();
    return exchange_.decode();
  }

  Placement placement() const override {
    return {queue_.get_device().is_cpu() ? workers_ : 0, "float" + std::to_string(lanes_)};
  }

 private:
  template <class T>
  T* zeros(std::size_t count) {
    void* memory = memory_.emplace_back(allocate(queue_, count * sizeof(T))).get();
    queue_.memset(memory, 0, count * sizeof(T));
    return static_cast<T*>(memory);
  }

  template <class T>
  const T* copy(std::span<const T> values) {
    void* memory = memory_.emplace_back(allocate(queue_, values.size_bytes())).get();
    if (!values.empty()) queue_.memcpy(memory, values.data(), values.size_bytes()).wait();
    return static_cast<const T*>(memory);
  }

  template <int Lanes>
  void launch_with() {
    const sycl::nd_range<1> range(workers_, 1);
    if (model_.arithmetic == Arithmetic::kBitwise) {
      queue_.parallel_for(range, LanesKernel<true, Lanes>{work_});
    } else {
      queue_.parallel_for(range, LanesKernel<false, Lanes>{work_});
    }
  }

  void launch() { lanes_ == 16 ? launch_with<16>() : launch_with<8>(); }

  sycl::queue queue_;
  int lanes_;
  int workers_;
  FastModel model_;
  Exchange exchange_;
  std::vector<std::shared_ptr<void>> memory_;
  float* rho_ = nullptr;
  Work work_{};
};

}  // namespace

std::unique_ptr<Backend> make_cpu_shape(const sycl::queue& queue, const Scanner& scanner,
                                        EventSpan events, const Settings& settings) {
  return std::make_unique<CpuShape>(queue, scanner, events, settings);
}

}  // namespace stripmlem::on_sycl
