#include "common/platform/buffer.hpp"

#include <sys/mman.h>

namespace stripmlem {
namespace {

constexpr std::align_val_t kAlignment{128};

}  // namespace

void* allocate_block(std::size_t bytes) {
  if (bytes < kLargeBytes) return ::operator new(bytes, kAlignment);
  void* block = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (block == MAP_FAILED) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  madvise(block, bytes, MADV_HUGEPAGE);  // Advice: a refusal costs only page faults.
#endif
  return block;
}

void free_block(void* block, std::size_t bytes) noexcept {
  if (bytes < kLargeBytes) {
    ::operator delete(block, kAlignment);
  } else {
    munmap(block, bytes);
  }
}

}  // namespace stripmlem
