#pragma once

#include <cstddef>
#include <functional>

namespace rigscope {

/// Runs task(0) ... task(count - 1) on the thread pool; calls may nest. If tasks throw, the
/// exception of the lowest index is rethrown, so that errors do not depend on the threads.
void parallel_for(std::size_t count, const std::function<void(std::size_t)>& task);

/// Runs `work` with at most `threads` threads in its parallel loops; 0 means every core.
void with_threads(int threads, const std::function<void()>& work);

/// How many threads a parallel loop would use here.
[[nodiscard]] int thread_count();

}  // namespace rigscope
