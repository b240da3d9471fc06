#include "common/platform/workers.hpp"

#include <omp.h>

#include <atomic>
#include <exception>

namespace stripmlem {

int for_each_task(int threads, int tasks, const std::function<void(int worker, int task)>& work) {
  std::atomic<int> next = 0;
  std::exception_ptr error;
  int team = 0;
#pragma omp parallel num_threads(threads)
  try {
    if (omp_get_thread_num() == 0) team = omp_get_num_threads();
    for (int task = next++; task < tasks; task = next++) work(omp_get_thread_num(), task);
  } catch (...) {
    next = tasks;
#pragma omp critical
    error = std::current_exception();
  }
  if (error) std::rethrow_exception(error);
  return team;
}

}  // namespace stripmlem
