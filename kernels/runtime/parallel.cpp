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
  constexpr std::size_t kFewChunks = 128;
  const std::size_t chunks = divide_up(count, chunk);
  const auto run = [&](std::size_t i) { call(body, i * chunk, std::min(count, (i + 1) * chunk)); };
  // oneTBB would hand them out in batches, and the last batch of a few keeps the other threads waiting.
  if (chunks <= kFewChunks) return tbb::parallel_for(std::size_t{0}, chunks, run, tbb::simple_partitioner());
  tbb::parallel_for(std::size_t{0}, chunks, run);
}

struct Background::State {
  // A context of its own, so that a failure elsewhere cannot cut the work's loops short.
  tbb::task_group_context context{tbb::task_group_context::isolated};
  tbb::task_group group{context};
  std::exception_ptr failure;
};

Background::Background(std::function<void()> work) : state_(std::make_unique<State>()) {
  state_->group.run([&failure = state_->failure, work = std::move(work)] {
    try {
      work();
    } catch (...) {
      failure = std::current_exception();
    }
  });
}

Background::~Background() { state_->group.wait(); }

void Background::wait() {
  state_->group.wait();
  if (state_->failure) std::rethrow_exception(state_->failure);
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
