#pragma once

#include <climits>
#include <cstddef>
#include <functional>
#include <vector>

namespace stripmlem {

/// Calls `work(worker, task)` for each task below `tasks`, on up to `threads` OpenMP threads that
/// take them in order. `worker` is the thread's number. An exception ends the work, and is thrown
/// here.
/// Returns the number of threads that OpenMP gave.
int for_each_task(int threads, int tasks, const std::function<void(int worker, int task)>& work);

/// The same on one thread per list of tasks. Each starts with its own list, and then helps the
/// next threads with theirs. Threads without a list stay in the team, and do nothing.
int for_each_task(int threads, const std::vector<std::vector<int>>& lists,
                  const std::function<void(int worker, int task)>& work);

/// Calls `work(worker, begin, end)` for the parts of `size` items, which have `each` but for the
/// last. Every thread starts with its own run of them, so loops over the same data find it in the
/// cache of the core that had it last. A single part wakes no other thread.
void for_each_part(int threads, std::size_t size, std::size_t each,
                   const std::function<void(int worker, std::size_t begin, std::size_t end)>& work,
                   int most_workers = INT_MAX);

/// While one lives that is `on`, team() is 1 in its thread.
class OneThread {
 public:
  explicit OneThread(bool on);
  OneThread(const OneThread&) = delete;
  OneThread& operator=(const OneThread&) = delete;
  ~OneThread();

 private:
  bool before_;
};

/// The threads that a parallel region of an iteration asks for: `threads`, or 1 (contention.hpp).
int team(int threads);

/// The threads for a loop of `items`, of which it takes `least` to be worth waking others. It is
/// all or one: a team of any other size makes OpenMP end threads, and start them again for the
/// next.
inline int team_for(std::size_t items, std::size_t least, int threads) {
  return items < least ? 1 : team(threads);
}

}  // namespace stripmlem
