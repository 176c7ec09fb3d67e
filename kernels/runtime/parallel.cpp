#include "kernels/runtime/parallel.h"

#include <tbb/global_control.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>
#include <tbb/task_group.h>

#include <algorithm>

#include "kernels/runtime/alongside.h"
#include "kernels/runtime/types.h"

namespace vestige::kernels {

void detail::run_chunks(std::size_t count, std::size_t chunk, const void* body,
                        void (*call)(const void*, std::size_t, std::size_t)) {
  if (count == 0) return;
  if (count <= chunk) return call(body, 0, count);
  tbb::parallel_for(std::size_t{0}, divide_up(count, chunk),
                    [&](std::size_t i) { call(body, i * chunk, std::min(count, (i + 1) * chunk)); });
}

void alongside(const std::function<void()>& own, const std::function<void()>& other) {
  // An exception that reached oneTBB would cut the other's loops short, and leave it with half their results.
  std::exception_ptr failures[2];
  const auto guarded = [](const std::function<void()>& work, std::exception_ptr& failure) {
    try {
      work();
    } catch (...) {
      failure = std::current_exception();
    }
  };
  tbb::task_group group;
  group.run([&] { guarded(other, failures[1]); });
  guarded(own, failures[0]);
  group.wait();
  for (const std::exception_ptr& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

std::shared_ptr<void> limit_threads(int threads) {
  if (threads <= 0) return nullptr;
  return std::make_shared<tbb::global_control>(tbb::global_control::max_allowed_parallelism, threads);
}

int thread_count() {
  const auto cap = tbb::global_control::active_value(tbb::global_control::max_allowed_parallelism);
  return std::min(static_cast<int>(cap), tbb::this_task_arena::max_concurrency());
}

}  // namespace vestige::kernels
