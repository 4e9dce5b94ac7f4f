#include "rigscope/core/parallel.hpp"

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>

namespace rigscope {

void parallel_for(std::size_t count, const std::function<void(std::size_t)>& task) {
  std::atomic<std::size_t> first_failure = count;
  std::exception_ptr error;
  std::mutex error_mutex;
  const auto guarded = [&](std::size_t index) {
    if (index > first_failure) return;
    try {
      task(index);
    } catch (...) {
      const std::scoped_lock lock(error_mutex);
      if (index > first_failure) return;
      first_failure = index;
      error = std::current_exception();
    }
  };
  // Isolated, a thread that waits for an inner loop does not start another outer task, which
  // would hold a second working set in memory.
  tbb::this_task_arena::isolate([&] { tbb::parallel_for(std::size_t{0}, count, guarded); });
  if (error) std::rethrow_exception(error);
}

void with_threads(int threads, const std::function<void()>& work) {
  if (threads <= 0) {
    work();
    return;
  }
  tbb::task_arena(std::min(threads, tbb::info::default_concurrency())).execute(work);
}

int thread_count() { return tbb::this_task_arena::max_concurrency(); }

}  // namespace rigscope
