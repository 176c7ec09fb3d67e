#include "kernels/runtime/parallel.h"

#include <tbb/global_control.h>
#include <tbb/info.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>
#include <tbb/task_group.h>

#include <algorithm>
#include <utility>

#include "kernels/runtime/alongside.h"
#include "kernels/runtime/arena.h"
#include "kernels/runtime/profile.h"
#include "kernels/runtime/types.h"
#include "vestige/error.h"

namespace vestige::kernels {
namespace {

// A worker has none, but is in its arena already.
thread_local const ArenaScope* current_scope = nullptr;

int allowed_threads(int wanted) {
  const auto cap = tbb::global_control::active_value(tbb::global_control::max_allowed_parallelism);
  return std::min(static_cast<int>(cap), wanted);
}

Arena* current_arena() { return current_scope != nullptr ? current_scope->arena() : nullptr; }

template <class Work>
void run_in(Arena* arena, const Work& work) {
  if (arena == nullptr) return work();
  arena->execute(std::cref(work));
}

}  // namespace

struct Arena::State {
  tbb::task_arena arena;
};

Arena::Arena(int threads) {
  const int cores = tbb::info::default_concurrency();
  state_ = std::make_unique<State>(State{tbb::task_arena(threads > 0 ? std::min(threads, cores) : cores)});
}

Arena::~Arena() = default;

int Arena::threads() const { return allowed_threads(state_->arena.max_concurrency()); }
void Arena::execute(const std::function<void()>& work) { state_->arena.execute(work); }

ArenaScope::ArenaScope(Arena& arena, bool heeds_cancel)
    : arena_(&arena), heeds_cancel_(heeds_cancel), outer_(std::exchange(current_scope, this)) {}

ArenaScope::~ArenaScope() { current_scope = outer_; }

void ArenaScope::execute(const std::function<void()>& work) { run_in(current_arena(), work); }

void ArenaScope::throw_if_cancelled() const {
  if (heeds_cancel_ && arena_->is_cancelled()) throw Cancelled();
}

void detail::run_chunks(std::size_t count, std::size_t chunk, const void* body,
                        void (*call)(const void*, std::size_t, std::size_t)) {
  if (count == 0) return;
  const ArenaScope* scope = current_scope;
  const auto run = [&, work = Profiled::current()](std::size_t i) {
    const Profiled profiled(work);
    if (scope != nullptr) scope->throw_if_cancelled();
    call(body, i * chunk, std::min(count, (i + 1) * chunk));
  };
  if (count <= chunk) return run(0);
  constexpr std::size_t kFewChunks = 128;
  const std::size_t chunks = divide_up(count, chunk);
  run_in(current_arena(), [&] {
    // oneTBB would hand them out in batches, and the last batch of a few keeps the other threads waiting.
    if (chunks <= kFewChunks) return tbb::parallel_for(std::size_t{0}, chunks, run, tbb::simple_partitioner());
    tbb::parallel_for(std::size_t{0}, chunks, run);
  });
}

struct Background::State {
  // A context of its own, so that a failure elsewhere cannot cut the work's loops short.
  tbb::task_group_context context{tbb::task_group_context::isolated};
  tbb::task_group group{context};
  std::exception_ptr failure;
  Arena* arena = current_arena();

  void wait() {
    run_in(arena, [this] { group.wait(); });
  }
};

Background::Background(std::function<void()> work) : state_(std::make_unique<State>()) {
  const auto task = [&failure = state_->failure, work = std::move(work), kind = Profiled::current()] {
    const Profiled profiled(kind);
    try {
      work();
    } catch (...) {
      failure = std::current_exception();
    }
  };
  run_in(state_->arena, [&] { state_->group.run(task); });
}

Background::~Background() { state_->wait(); }

void Background::wait() {
  state_->wait();
  if (state_->failure) std::rethrow_exception(state_->failure);
}

std::shared_ptr<void> limit_threads(int threads) {
  if (threads <= 0) return nullptr;
  return std::make_shared<tbb::global_control>(tbb::global_control::max_allowed_parallelism, threads);
}

int thread_count() {
  const Arena* arena = current_arena();
  return arena != nullptr ? arena->threads() : allowed_threads(tbb::this_task_arena::max_concurrency());
}

}  // namespace vestige::kernels
