// What must be undone both when an object goes and when the program is interrupted.
#pragma once

#include <functional>
#include <mutex>

namespace vestige {

class Cleanup {
 public:
  /// `undo` must not throw, and may run on any thread.
  explicit Cleanup(std::function<void()> undo);
  Cleanup(const Cleanup&) = delete;
  Cleanup& operator=(const Cleanup&) = delete;
  ~Cleanup();

 private:
  std::function<void()> undo_;
};

/// An interruption waits while it is held.
[[nodiscard]] std::unique_lock<std::recursive_mutex> hold_off_interruption();

/// Runs every Cleanup, newest first, for a process that is about to end. Hold off interruption from before the call to
/// the end.
void run_every_cleanup();

}  // namespace vestige
