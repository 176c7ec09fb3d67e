// Jobs from a list or from a pattern, as docs/batch.md describes them.
#pragma once

#include "host/batch/job.h"

namespace vestige::batch {

/// Commands, one in each line, or a table with a column `command`.
std::vector<Job> read_job_list(const Path& file, const std::vector<Runnable>& runnables,
                               std::vector<std::string>& warnings);

/// `command` once for each of `patterns`, or of their matches. In it {} stands for the match, {name} for its name, and
/// {out} for that name in `output_folder`.
std::vector<Job> expand_patterns(const std::vector<std::string>& patterns, std::string_view command,
                                 const Path& output_folder, const std::vector<Runnable>& runnables);

/// Throws InputError if two jobs have one output, or one has any of `reserved`.
void check_outputs(const std::vector<Job>& jobs, const std::vector<Path>& reserved);

}  // namespace vestige::batch
