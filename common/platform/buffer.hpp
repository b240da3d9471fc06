#pragma once

#include <cstddef>
#include <new>
#include <utility>
#include <vector>

namespace stripmlem {

/// Memory aligned for any vector type. Large blocks are fresh, huge pages, which return to the
/// system when freed.
inline constexpr std::size_t kLargeBytes = std::size_t{4} << 20;
void* allocate_block(std::size_t bytes);
void free_block(void* block, std::size_t bytes) noexcept;

/// Leaves elements uninitialised, so that each page lands on the NUMA node of the thread that
/// first fills it.
template <class T>
struct FirstTouchAllocator {
  using value_type = T;
  FirstTouchAllocator() = default;
  template <class U>
  explicit FirstTouchAllocator(const FirstTouchAllocator<U>& /*other*/) {}

  T* allocate(std::size_t n) { return static_cast<T*>(allocate_block(n * sizeof(T))); }
  void deallocate(T* p, std::size_t n) noexcept { free_block(p, n * sizeof(T)); }
  template <class U>
  void construct(U* p) {
    ::new (static_cast<void*>(p)) U;
  }
  bool operator==(const FirstTouchAllocator& /*other*/) const = default;
};

/// A vector whose `resize` does not initialise.
template <class T>
using Buffer = std::vector<T, FirstTouchAllocator<T>>;

/// Fresh pages hold zeros already, and take no memory until they are written.
template <class T>
Buffer<T> zeroed_buffer(std::size_t size) {
  Buffer<T> buffer(size);
  if (size * sizeof(T) < kLargeBytes) buffer.assign(size, T{});
  return buffer;
}

}  // namespace stripmlem
