// Threads that belong to one caller, and the flag that stops its loops.
#pragma once

#include <atomic>
#include <functional>
#include <memory>

namespace vestige::kernels {

class Arena {
 public:
  /// 0 takes all cores.
  explicit Arena(int threads);
  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;
  ~Arena();

  [[nodiscard]] int threads() const;
  void execute(const std::function<void()>& work);

  void cancel() { is_cancelled_ = true; }
  [[nodiscard]] bool is_cancelled() const { return is_cancelled_.load(std::memory_order_relaxed); }

 private:
  struct State;
  std::unique_ptr<State> state_;
  std::atomic<bool> is_cancelled_ = false;
};

/// While it lives, the loops and the background work that this thread starts run in `arena`.
class ArenaScope {
 public:
  /// With `heeds_cancel`, those loops throw Cancelled once the arena is cancelled.
  ArenaScope(Arena& arena, bool heeds_cancel);
  ArenaScope(const ArenaScope&) = delete;
  ArenaScope& operator=(const ArenaScope&) = delete;
  ~ArenaScope();

  /// For other libraries that use oneTBB.
  static void execute(const std::function<void()>& work);

  [[nodiscard]] Arena* arena() const { return arena_; }
  void throw_if_cancelled() const;

 private:
  Arena* arena_;
  bool heeds_cancel_;
  const ArenaScope* outer_;
};

}  // namespace vestige::kernels
