// Runs jobs, each in a process of its own, and remembers how each ended.
#pragma once

#include <functional>

#include "host/batch/job.h"

namespace vestige::batch {

enum class Status { done, partial, failed, unfinished };

const char* name_of(Status status);

struct Outcome {
  Status status = Status::unfinished;
  bool is_skipped = false;  ///< It is an earlier run's, and still up to date.
  double seconds = 0;
  std::vector<std::string> messages;
  std::string report_json;  ///< What the command printed.
  std::vector<Path> outputs;
};

/// One run of a list of jobs.
class Batch {
 public:
  /// Makes `folder`. Throws OutputError.
  Batch(std::vector<Job> jobs, const Path& folder, bool redoes_all);

  /// From the file that `save` returned, on any node.
  explicit Batch(const Path& saved);
  [[nodiscard]] Path save() const;

  [[nodiscard]] const std::vector<Job>& jobs() const { return jobs_; }
  [[nodiscard]] const Path& folder() const { return folder_; }
  [[nodiscard]] Path state_folder() const { return folder_ / ".batch"; }

  /// Otherwise it forgets the job's last outcome, so that no index shows that for this run's.
  [[nodiscard]] bool keep_if_up_to_date(std::size_t job) const;

  /// Runs the job, unless it is up to date. A failure of the job is an outcome. 0 threads are all.
  void run(std::size_t job, int threads) const;

  /// In order, with `at_once` running. `on_end` is called for one at a time.
  void run_all(int at_once, int threads, const std::function<void(std::size_t job)>& on_end) const;

  [[nodiscard]] Outcome outcome_of(std::size_t job) const;

  std::vector<std::vector<std::size_t>> tasks;  ///< On Slurm: the jobs of each task of the array.

 private:
  [[nodiscard]] Path record_file(std::size_t job) const;

  std::vector<Job> jobs_;
  Path folder_;
  bool redoes_all_ = false;
  std::string id_;
};

}  // namespace vestige::batch
