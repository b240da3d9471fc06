#pragma once

#include <functional>

namespace stripmlem {

/// Calls `work(worker, task)` for each task below `tasks`, on up to `threads` OpenMP threads that
/// take them in order. `worker` is the thread's number. An exception ends the work, and is thrown
/// here.
/// Returns the number of threads that OpenMP gave.
int for_each_task(int threads, int tasks, const std::function<void(int worker, int task)>& work);

}  // namespace stripmlem
