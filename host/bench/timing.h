// Google Benchmark takes every time. Its registry is global, so only one suite or `time_runs` may live at once.
#pragma once

#include <optional>

#include "host/bench/trial.h"

namespace vestige::bench {

/// While it lives, each work is registered as FAMILY/WORK/ROW. The rows are cpu_one_thread and cpu, and with a GPU also
/// cuda and cuda_kernels, which is on the device's clock. A work's input is made only when one of its rows runs.
class Suite {
 public:
  Suite(const Path& folder, const std::optional<kernels::Backend>& gpu);
  Suite(const Suite&) = delete;
  Suite& operator=(const Suite&) = delete;
  ~Suite();

 private:
  Trial& warm_trial(const Work& work, const Setup& setup);

  Setup cpu_;
  std::optional<Setup> gpu_;
  // Google Benchmark calls a row many times, so its trial is kept; only the last, since some hold hundreds of MB.
  std::unique_ptr<Trial> trial_;
  std::pair<std::string_view, const Setup*> trial_of_;
};

/// The seconds of each run. With `device`, only the time of its kernels counts.
std::vector<double> time_runs(Trial& trial, int runs, const kernels::Backend* device = nullptr);

/// How many runs of `run_s` fill `span_s`: from 1 to 1,000.
int runs_to_fill(double span_s, double run_s);

}  // namespace vestige::bench
