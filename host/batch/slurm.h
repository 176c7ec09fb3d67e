// A batch as a job array, and a last job that writes its index.
#pragma once

#include "host/batch/batch.h"

namespace vestige::batch {

struct SlurmOptions {
  int gpus = 0;     ///< For each job.
  int cpus = 0;     ///< For each job. 0 leaves it to Slurm.
  int at_once = 0;  ///< Likewise.
  std::vector<std::string> sbatch_options;
  bool waits = false;
};

struct Submission {
  std::size_t jobs = 0;  ///< Those that are not up to date. With none, nothing is submitted.
  std::string array_id, index_id;
};

/// Throws InputError if there is no sbatch, or it refuses.
Submission submit(Batch& batch, const SlurmOptions& options);

}  // namespace vestige::batch
