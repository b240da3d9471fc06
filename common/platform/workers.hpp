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

/// The same, where each thread starts with its own run of the tasks. So loops over the same data
/// find it in the cache of the core that had it last. A single task wakes no other thread.
int for_each_share(int threads, int tasks, const std::function<void(int worker, int task)>& work,
                   int most_workers = INT_MAX);

/// The threads for a loop of `items`, of which it takes `least` to be worth waking others. It is
/// all or one: a team of any other size makes OpenMP end threads, and start them again for the
/// next.
inline int team_for(std::size_t items, std::size_t least, int threads) {
  return items < least ? 1 : threads;
}

}  // namespace stripmlem
