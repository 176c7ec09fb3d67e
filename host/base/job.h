#pragma once

#include "kernels/backends/choose.h"
#include "kernels/runtime/parallel.h"
#include "vestige/run_options.h"

namespace vestige {

/// Holds a job to its options while it lives.
class Job {
 public:
  explicit Job(const RunOptions& options) : options_(options), thread_limit_(kernels::limit_threads(options.threads)) {}

  /// Adds a warning if a GPU is passed over.
  kernels::Backend backend(std::vector<std::string>& warnings) const {
    kernels::ChosenBackend chosen = kernels::choose_backend(options_.device);
    if (!chosen.warning.empty()) warnings.push_back(chosen.warning);
    return std::move(chosen.backend);
  }

  /// For work that has no kernels: a GPU that was asked for must still be there.
  void check_device() const {
    if (options_.device == DeviceChoice::cuda) kernels::choose_backend(options_.device);
  }

  void start(const std::string& stage) const {
    if (options_.on_stage) options_.on_stage(stage);
  }

  void progress(double done, double all) const {
    if (options_.on_progress) options_.on_progress(done / all);
  }

 private:
  const RunOptions& options_;
  std::shared_ptr<void> thread_limit_;
};

}  // namespace vestige
