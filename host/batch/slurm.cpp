#include "host/batch/slurm.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/base/kept_file.h"
#include "host/base/text.h"
#include "host/batch/process.h"
#include "kernels/backends/module.h"
#include "vestige/error.h"

namespace vestige::batch {
namespace {

using Arguments = std::vector<std::string>;

/// It holds no name: those come as arguments, and the jobs' own from a file, so no shell ever parses one.
constexpr std::string_view kScript = R"(#!/bin/sh
# Arguments: the program, the saved batch, and for the last job the word "index".
exec "$1" batch "$2" --task "${3:-$SLURM_ARRAY_TASK_ID}" --threads "${SLURM_CPUS_ON_NODE:-0}"
)";

std::size_t largest_array() {
  constexpr std::size_t kSlurmsDefault = 1001;
  const std::string config = run_process({"scontrol", "show", "config"}).out;
  for (const std::string_view line : split(config, "\n")) {
    const std::vector<std::string_view> words = split(line, " =");
    if (words.size() == 2 && words[0] == "MaxArraySize") return parse_count(words[1]).value_or(kSlurmsDefault);
  }
  return kSlurmsDefault;
}

/// Slurm fills in each % of the whole path, and a backslash there cannot be escaped at all.
std::string log_option(const Path& folder, std::string_view pattern) {
  if (folder.string().find('\\') != std::string::npos) return "--output=/dev/null";
  std::string option = "--output=";
  for (const char c : folder.string()) option.append(c == '%' ? 2 : 1, c);
  return option.append("/").append(pattern);
}

/// Returns the job's number.
std::string sbatch(const Arguments& options, const Arguments& script, const Path& folder) {
  Arguments words = {"sbatch", "--parsable"};
  for (const Arguments& more : {options, script}) words.insert(words.end(), more.begin(), more.end());
  const Finished ended = run_process(words, folder);
  if (ended.exit_code == 127 && ended.errors.empty())
    throw InputError("--slurm needs sbatch, which is not on the PATH; run this on a login node, or leave out --slurm");
  // With --wait, its exit code is the job's.
  const std::vector<std::string_view> answer = split(ended.out, ";\n");
  const auto id = std::ranges::find_if(answer, [](std::string_view word) { return parse_count(word).has_value(); });
  if (id == answer.end()) throw InputError("Slurm refused the batch: " + printable(trim(ended.errors, " \n")));
  return std::string(*id);
}

/// The index needs no GPU, and no room beyond the usual; but it needs the account and the partition.
Arguments options_for_index(Arguments options) {
  std::erase_if(options, [](const std::string& option) {
    constexpr std::array<std::string_view, 8> kResources = {"--gres",      "--gpu", "--mem", "--cpus",
                                                            "--exclusive", "-G",    "-c",    "--dependency"};
    return std::ranges::any_of(kResources, [&](std::string_view start) { return option.starts_with(start); });
  });
  return options;
}

}  // namespace

Submission submit(Batch& batch, const SlurmOptions& options) {
  std::vector<std::size_t> due;
  for (std::size_t job = 0; job < batch.jobs().size(); ++job) {
    if (!batch.keep_if_up_to_date(job)) due.push_back(job);
  }
  if (due.empty()) return {};
  batch.tasks.assign(std::clamp<std::size_t>(largest_array(), 1, due.size()), {});
  for (std::size_t i = 0; i < due.size(); ++i) batch.tasks[i % batch.tasks.size()].push_back(due[i]);
  const Path script_file = batch.state_folder() / "job.sh";
  KeptFile(script_file).replace([](const Path& temporary) { write_file(temporary, kScript); });
  Arguments script = {script_file, kernels::own_file(), batch.save()};

  Arguments array = {"--job-name=vestige", log_option(batch.state_folder(), "slurm-%A_%a.log"),
                     fmt::format("--array=0-{}", batch.tasks.size() - 1)};
  if (options.at_once > 0) array.back() += fmt::format("%{}", options.at_once);
  if (options.gpus > 0) array.push_back(fmt::format("--gres=gpu:{}", options.gpus));
  if (options.cpus > 0) array.push_back(fmt::format("--cpus-per-task={}", options.cpus));
  array.insert(array.end(), options.sbatch_options.begin(), options.sbatch_options.end());
  Submission submission{due.size(), sbatch(array, script, batch.state_folder())};

  Arguments index = options_for_index(options.sbatch_options);
  index.insert(index.end(), {"--job-name=vestige-index", log_option(batch.state_folder(), "slurm-%j.log"),
                             "--dependency=afterany:" + submission.array_id});
  script.emplace_back("index");
  if (options.waits) index.emplace_back("--wait");
  try {
    submission.index_id = sbatch(index, script, batch.state_folder());
  } catch (const InputError& error) {
    throw Error(
        fmt::format("the jobs are queued as array {}, but not their index; run this again once they have ended. {}",
                    submission.array_id, error.what()));
  }
  return submission;
}

}  // namespace vestige::batch
