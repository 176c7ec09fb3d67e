// Where the functions of values run. docs/api.md describes them.
#pragma once

#include <memory>

#include "vestige/error.h"
#include "vestige/run_options.h"

namespace [[gnu::visibility("default")]] vestige {

class [[gnu::visibility("hidden")]] Job;

/// A device, a seed, and a task arena of its own, so that one caller's limit on threads does not bind another.
/// Copies are the same context. Any number of threads may use it at once.
class Context {
 public:
  explicit Context(RunOptions options = {});

  [[nodiscard]] const RunOptions& options() const;

  /// How many its work runs on at most.
  [[nodiscard]] int threads() const;

  /// "cpu" or "cuda". Throws NoDeviceError if the GPU that was asked for is not there.
  [[nodiscard]] std::string device() const;

  /// From any thread, or from a callback. Work that is running soon throws Cancelled, and so does all later work. A
  /// flight ends in a hold instead.
  void cancel() const;
  [[nodiscard]] bool is_cancelled() const;

 private:
  friend class Job;
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace vestige
