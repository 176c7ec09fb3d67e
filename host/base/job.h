#pragma once

#include "kernels/backends/choose.h"
#include "kernels/runtime/arena.h"
#include "kernels/runtime/parallel.h"
#include "vestige/context.h"

namespace vestige {

/// One call's use of a context. While it lives, the parallel loops that this thread starts run in the context's arena,
/// and throw once the context is cancelled.
class [[gnu::visibility("hidden")]] Job {
 public:
  /// For work that cancelling must not stop halfway, such as a step of a controller.
  static constexpr bool kToItsEnd = true;

  explicit Job(Context context, bool runs_to_its_end = false);
  explicit Job(const RunOptions& options) : Job(Context(options)) {}

  [[nodiscard]] const Context& context() const { return context_; }
  [[nodiscard]] std::uint64_t seed() const { return context_.options().seed; }

  /// It lives as long as the context. The first form adds a warning if a GPU is passed over.
  const kernels::Backend& backend(std::vector<std::string> & warnings) const;
  [[nodiscard]] const kernels::Backend& backend() const;

  /// For work that has no kernels: a GPU that was asked for must still be there.
  void check_device() const;

  /// Both throw Cancelled.
  void start(const std::string& stage) const;
  void progress(double done, double all) const;

 private:
  Context context_;
  kernels::ArenaScope scope_;
};

}  // namespace vestige
