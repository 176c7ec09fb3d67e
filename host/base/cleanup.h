// What must be undone both when an object goes and when the program is interrupted.
#pragma once

#include <functional>
#include <mutex>

namespace vestige::io {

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

/// From now on SIGINT, SIGTERM and SIGHUP run every Cleanup, newest first, and then end the process. It is for a
/// program to call; a library leaves signals alone.
void clean_up_when_interrupted();

}  // namespace vestige::io
