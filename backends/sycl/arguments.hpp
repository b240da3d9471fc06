// What the kernels have in common.
#pragma once

#include <sycl/sycl.hpp>

#include "backends/gpu/compute_device.hpp"
#include "backends/gpu/device_kernel.hpp"

namespace stripmlem::on_sycl {

using Item = sycl::nd_item<1>;
/// A work-group's local memory, aligned for loads of four floats.
using Local = sycl::local_accessor<sycl::float4, 1>;

inline float* words_of(const Local& local) { return reinterpret_cast<float*>(&local[0]); }

struct Atomics {
  template <class T>
  static T add(T* sum, T term) {
    return sycl::atomic_ref<T, sycl::memory_order::relaxed, sycl::memory_scope::device,
                            sycl::access::address_space::global_space>(*sum)
        .fetch_add(term);
  }
  template <class T>
  using Shared = sycl::atomic_ref<T, sycl::memory_order::relaxed, sycl::memory_scope::work_group,
                                  sycl::access::address_space::local_space>;
  template <class T>
  static T add_shared(T* sum, T term) {
    return Shared<T>(*sum).fetch_add(term);
  }
  static unsigned int take_shared(unsigned int* sum) {
    return Shared<unsigned int>(*sum).exchange(0);
  }
};

/// A work-item's view of its group's copy of the totals. It keeps its part of the two counters in
/// registers until the kernel ends.
struct Totals {
  U64* words;
  U64 used = 0;
  U64 logs = 0;

  Totals(const Arguments& a, Item item)
      : words(a.totals + item.get_group(0) % a.copies * a.stride) {}

  void add(int index, U64 term) const {
    if (term != 0) Atomics::add(words + index, term);
  }
  void add_counters() const {
    add(kTallyUsed, used);
    add(kTallyLog, logs);
  }
  /// The same for a whole work-group, of which the first `threads` have counters. It overwrites
  /// `memory`.
  void add_group_counters(Item item, float* memory, int threads) const {
    const int thread = static_cast<int>(item.get_local_id(0));
    sycl::group_barrier(item.get_group());
    DeviceKernel<>::put_counters(memory, thread, threads, used, logs);
    sycl::group_barrier(item.get_group());
    for (int counter = thread; counter < kCounters;
         counter += static_cast<int>(item.get_local_range(0)))
      add(counter, DeviceKernel<>::sum_counter(memory, counter, threads));
  }
};

/// A row's part of D. One float sum over a large ellipse would miss the tolerance.
template <class K>
float row_denominator(ScannerMetrics m, typename K::EventTerms e, Box box, int row,
                      const float* rho) {
  const typename K::Row r = K::make_row(m, e, static_cast<float>(row));
  float sum = 0;
  for (int col = box.col0; col < box.col0 + box.cols; ++col) {
    const float beta = K::column_beta(m, e, r, col);
    if (!K::is_inside(r, beta)) continue;
    const float p = K::pixel_inside(m, r, beta);
    const float value = rho[row * m.pitch + col];
    sum = K::kBitwise ? sum + p * value : K::fmadd(p, value, sum);
  }
  return sum;
}

}  // namespace stripmlem::on_sycl
