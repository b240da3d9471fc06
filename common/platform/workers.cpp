#include "common/platform/workers.hpp"

#include <omp.h>

#include <algorithm>
#include <atomic>
#include <exception>
#include <utility>

namespace stripmlem {

namespace {

thread_local bool is_alone = false;

/// Calls `work(worker, stopped)` on each thread. `stopped` is set once one of them has thrown.
template <class Work>
int run_team(int threads, const Work& work) {
  std::atomic<bool> stopped = false;
  std::exception_ptr error;
  int given = 0;
#pragma omp parallel num_threads(team(threads))
  try {
    if (omp_get_thread_num() == 0) given = omp_get_num_threads();
    work(omp_get_thread_num(), stopped);
  } catch (...) {
    stopped = true;
#pragma omp critical
    error = std::current_exception();
  }
  if (error) std::rethrow_exception(error);
  return given;
}

struct alignas(128) Cursor {
  std::atomic<std::size_t> next = 0;
};

}  // namespace

OneThread::OneThread(bool on) : before_(std::exchange(is_alone, on)) {}
OneThread::~OneThread() { is_alone = before_; }

int team(int threads) { return is_alone ? 1 : threads; }

int for_each_task(int threads, int tasks, const std::function<void(int worker, int task)>& work) {
  std::atomic<int> next = 0;
  return run_team(threads, [&](int worker, const std::atomic<bool>& stopped) {
    for (int task = next++; task < tasks && !stopped; task = next++) work(worker, task);
  });
}

int for_each_task(int threads, const std::vector<std::vector<int>>& lists,
                  const std::function<void(int worker, int task)>& work) {
  std::vector<Cursor> cursors(lists.size());
  return run_team(threads, [&](int worker, const std::atomic<bool>& stopped) {
    if (worker >= std::ssize(lists)) return;
    for (std::size_t turn = 0; turn < lists.size(); ++turn) {
      const std::size_t home = (worker + turn) % lists.size();
      std::atomic<std::size_t>& next = cursors[home].next;
      // Looking first leaves the line of a finished list shared among the cores.
      for (std::size_t i = 0;
           !stopped && next < lists[home].size() && (i = next++) < lists[home].size();) {
        work(worker, lists[home][i]);
      }
    }
  });
}

void for_each_part(int threads, std::size_t size, std::size_t each,
                   const std::function<void(int, std::size_t, std::size_t)>& work,
                   int most_workers) {
  const auto tasks = static_cast<int>((size + each - 1) / each);
  threads = team_for(tasks, 2, threads);
  std::vector<std::vector<int>> lists(std::min(threads, most_workers));
  for (int task = 0; task < tasks; ++task) lists[task * lists.size() / tasks].push_back(task);
  for_each_task(threads, lists, [&](int worker, int task) {
    work(worker, task * each, std::min((task + 1) * each, size));
  });
}

}  // namespace stripmlem
