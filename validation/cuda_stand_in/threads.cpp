// The stand-in's threads: one fiber each, which meet at barriers and shuffles.
#include <sanitizer/asan_interface.h>

#include <algorithm>
#include <array>
#include <bit>
#include <boost/context/fiber.hpp>
#include <numeric>
#include <random>
#include <utility>
#include <vector>

#include "validation/cuda_stand_in/internal.hpp"

dim3 threadIdx, blockIdx, blockDim, gridDim;

namespace stand_in {
namespace {

namespace context = boost::context;

constexpr std::size_t kStackBytes = std::size_t{64} << 10;
constexpr int kShuffle = -1;

unsigned int warp_size() { return control.warp_size; }

struct Thread {
  context::fiber fiber;
  context::fiber scheduler;
  bool finished = false;
  bool waiting = false;
  unsigned int reads = 0;  ///< Since it last met its warp.
  std::uint64_t mask = 0;  ///< The lanes that it waits for, or 0 for the whole block.
  int line = 0;            ///< The barrier at which it waits, or kShuffle.
  float offered = 0;
  float received = 0;
  unsigned int partner = 0;
};

std::vector<Thread> threads;
std::vector<float> shared;

/// Stacks are kept between blocks, since allocating them would take most of the time.
struct KeptStack {
  std::size_t thread;

  context::stack_context allocate() const {
    static std::array<std::vector<char>, kMaxBlock> stacks;
    stacks.at(thread).resize(kStackBytes);
    ASAN_UNPOISON_MEMORY_REGION(stacks[thread].data(), kStackBytes);
    context::stack_context stack;
    stack.size = kStackBytes;
    stack.sp = stacks[thread].data() + kStackBytes;
    return stack;
  }
  static void deallocate(context::stack_context& /*stack*/) {}
};

void wait(std::uint64_t mask, int line) {
  Thread& me = threads[threadIdx.x];
  if (mask != 0 && (mask >> threadIdx.x % warp_size() & 1) == 0)
    report_error("a lane is missing from its own mask");
  me.mask = mask;
  me.line = line;
  me.waiting = true;
  me.scheduler = std::move(me.scheduler).resume();
}

void count_steps(unsigned int warp) {
  unsigned int most = 0;
  for (unsigned int t = warp * warp_size(); t < (warp + 1) * warp_size() && t < threads.size();
       ++t) {
    most = std::max(most, std::exchange(threads[t].reads, 0));
  }
  control.read_steps += most;
}

/// Frees the threads that `t` waits for, if all of them have come to the same place.
bool try_release(unsigned int t) {
  const Thread& leader = threads[t];
  const bool block = leader.mask == 0;
  if (block && t != 0) return false;
  std::vector<Thread*> party;
  for (unsigned int i = 0; i < (block ? threads.size() : warp_size()); ++i) {
    if (!block && (leader.mask >> i & 1) == 0) continue;
    const unsigned int other = t / warp_size() * warp_size() + i;
    if (other >= threads.size() || !threads[other].waiting || threads[other].mask != leader.mask ||
        threads[other].line != leader.line) {
      return false;
    }
    party.push_back(&threads[other]);
  }
  count_steps(t / warp_size());
  for (Thread* member : party) {
    if (member->line == kShuffle) member->received = threads[member->partner].offered;
    member->waiting = false;
  }
  return !party.empty();
}

std::vector<unsigned int> next_order() {
  static std::mt19937 random(1);
  std::vector<unsigned int> order(threads.size());
  std::iota(order.begin(), order.end(), 0);
  if (control.order == Order::kFalling) std::reverse(order.begin(), order.end());
  if (control.order == Order::kShuffled) std::shuffle(order.begin(), order.end(), random);
  return order;
}

}  // namespace

void run_block(const std::function<void()>& kernel, std::size_t shared_bytes) {
  shared = std::vector<float>(shared_bytes / sizeof(float), std::bit_cast<float>(1));
  threads = std::vector<Thread>(blockDim.x);
  for (std::size_t t = 0; t < threads.size(); ++t) {
    threads[t].fiber = {std::allocator_arg, KeptStack{t}, [&kernel, t](context::fiber&& caller) {
                          threads[t].scheduler = std::move(caller);
                          kernel();
                          threads[t].finished = true;
                          return std::move(threads[t].scheduler);
                        }};
  }
  while (!std::ranges::all_of(threads, &Thread::finished)) {
    for (const unsigned int t : next_order()) {
      if (threads[t].finished || threads[t].waiting) continue;
      threadIdx.x = t;
      threads[t].fiber = std::move(threads[t].fiber).resume();
    }
    bool released = false;
    for (unsigned int t = 0; t < threads.size(); ++t)
      released |= threads[t].waiting && try_release(t);
    if (!released && std::ranges::any_of(threads, &Thread::waiting)) {
      report_error("lanes of a mask never meet");
      for (Thread& thread : threads) thread.waiting = false;
    }
  }
  for (unsigned int warp = 0; warp * warp_size() < threads.size(); ++warp) count_steps(warp);
}

void count_read() {
  ++control.reads;
  ++threads[threadIdx.x].reads;
}

}  // namespace stand_in

using namespace stand_in;

float* shared_words() { return shared.data(); }

void __syncthreads(int line) {
  if (line != control.dropped_barrier_line) wait(0, line);
}

void __syncwarp(unsigned int mask, int line) {
  if (line != control.dropped_barrier_line) wait(mask, line);
}

static float shuffle(std::uint64_t mask, float value, int offset) {
  if (offset == control.wrong_shuffle_offset) offset /= 2;
  Thread& me = threads[threadIdx.x];
  me.offered = value;
  me.partner = threadIdx.x ^ (offset % warp_size());
  if ((mask >> me.partner % warp_size() & 1) == 0)
    report_error("a shuffle reads a lane outside its mask");
  wait(mask, kShuffle);
  return me.received;
}

float __shfl_xor_sync(unsigned int mask, float value, int offset, int width) {
  if (width > control.warp_size || offset >= width) report_error("a shuffle that leaves its warp");
  return shuffle(control.warp_size == 64 ? ~std::uint64_t{0} : mask, value,
                 offset);  // HIP has no mask.
}
