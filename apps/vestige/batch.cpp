#include "host/batch/batch.h"

#include <fmt/core.h>

#include "apps/vestige/command.h"
#include "host/base/json.h"
#include "host/base/staged_folder.h"
#include "host/base/text.h"
#include "host/batch/batch_index.h"
#include "host/batch/job_list.h"
#include "host/batch/slurm.h"
#include "kernels/runtime/parallel.h"
#include "vestige/error.h"

namespace vestige::app {
namespace {

/// Not those that move a drone, talk to a server or depend on the machine: none may be skipped, or run twice unasked.
std::vector<batch::Runnable> runnables() {
  const std::set<std::string> excluded = {"batch",    "doctor",   "fly",       "manual",     "map serve",
                                          "map push", "map pull", "map leave", "map compact"};
  std::vector<batch::Runnable> found;
  for (const Command& command : all_commands()) {
    if (!command.run || excluded.contains(command.name)) continue;
    batch::Runnable& runnable = found.emplace_back(batch::Runnable{command.name});
    for (const Argument& argument : joined(common_arguments(), command.arguments)) {
      if (argument.need == Need::flag) {
        for (const std::string_view name : split(argument.names, ",")) runnable.flags.emplace(name);
      }
      runnable.has_output_option = runnable.has_output_option || argument.key() == "--output";
      runnable.has_output_argument = runnable.has_output_argument || argument.key() == "OUT";
    }
  }
  return found;
}

int count_in(const Values& values, const std::string& key) {
  const int count = values.has(key) ? values.whole_numbers(key, "N")[0] : 0;
  if (values.has(key) && count < 1) throw InputError(key + " must be 1 or more");
  return count;
}

std::vector<batch::Job> jobs_of(const Values& values, const Path& folder, const CommonFlags& flags,
                                std::vector<std::string>& warnings) {
  const std::vector<std::string>& given = values.all("JOBS");
  if (!values.has("--run") && (given.size() > 1 || is_folder(given[0]) ||
                               (!is_there(given[0]) && given[0].find_first_of("*?") != std::string::npos)))
    throw InputError("give one list of jobs, or say what to do with each match, as in --run 'rti fit {} -o {out}.ptm'");
  std::vector<batch::Job> jobs = values.has("--run")
                                     ? batch::expand_patterns(given, values.text("--run"), folder, runnables())
                                     : batch::read_job_list(given[0], runnables(), warnings);
  std::vector<Path> reserved = {folder, folder / "index.html", folder / "batch.json"};
  for (const Path& own : reserved) {
    if (!values.has("--run") && is_within(given[0], own) && own != folder)
      fail(given[0], "is an input, which the output would replace; choose another output");
  }
  if (!values.has("--run")) reserved.emplace_back(given[0]);
  batch::check_outputs(jobs, reserved);
  for (batch::Job& job : jobs) {
    if (flags.seed != 0 && !job.has_option("--seed")) job.words.push_back(fmt::format("--seed={}", flags.seed));
    if (flags.device != DeviceChoice::automatic && !job.has_option("--device"))
      job.words.emplace_back(flags.device == DeviceChoice::cpu ? "--device=cpu" : "--device=cuda");
  }
  return jobs;
}

ExitCode print_index(const batch::Batch& batch, const batch::BatchIndex& index,
                     const std::vector<std::string>& warnings, const CommonFlags& flags) {
  const std::string page = (batch.folder() / "index.html").lexically_normal();
  return print_result(warnings, index.json, index.summary + "\nIndex: " + page, flags, index.shortfalls);
}

void print_outcome(const batch::Batch& batch, std::size_t job, const CommonFlags& flags) {
  if (flags.quiet || flags.json) return;
  const batch::Outcome outcome = batch.outcome_of(job);
  fmt::print("{}/{} {}: {}\n", job + 1, batch.jobs().size(), printable(batch.jobs()[job].name),
             outcome.is_skipped ? "skipped" : name_of(outcome.status));
  std::fflush(stdout);
}

ExitCode run_task(const Values& values, const CommonFlags& flags) {
  const batch::Batch batch(values.text("JOBS"));
  if (values.text("--task") == "index") {
    print_index(batch, batch::write_index(batch), {}, flags);
    return kDone;
  }
  const std::size_t task = parse_count(values.text("--task")).value_or(SIZE_MAX);
  if (task >= batch.tasks.size()) throw InputError("--task names no task of this batch");
  ExitCode code = kDone;
  for (const std::size_t job : batch.tasks[task]) {
    batch.run(job, flags.threads);
    print_outcome(batch, job, flags);
    if (batch.outcome_of(job).status != batch::Status::done) code = kIncomplete;
  }
  return code;
}

ExitCode run_batch(const Values& values, const CommonFlags& flags) {
  if (values.has("--task")) return run_task(values, flags);
  const batch::SlurmOptions slurm{count_in(values, "--gpus"), flags.threads, count_in(values, "--parallel"),
                                  values.all("--sbatch"), values.has("--wait")};
  if (!values.has("--slurm") && (slurm.gpus > 0 || !slurm.sbatch_options.empty() || slurm.waits))
    throw InputError("--gpus, --sbatch and --wait go with --slurm");
  for (const std::string& option : slurm.sbatch_options) {
    if (!option.starts_with('-'))
      throw InputError("--sbatch takes one option with its value, as in --sbatch=--time=60");
  }
  const Path folder = values.has("--output") ? values.text("--output") : "batch";
  std::vector<std::string> warnings;
  batch::Batch batch(jobs_of(values, folder, flags, warnings), folder, values.has("--force"));
  if (values.has("--slurm")) {
    const batch::Submission queued = batch::submit(batch, slurm);
    if (queued.jobs > 0 && !slurm.waits) {
      const Json json = {{"submitted", queued.jobs},
                         {"skipped", batch.jobs().size() - queued.jobs},
                         {"array_job", queued.array_id},
                         {"index_job", queued.index_id}};
      return print_result(
          warnings, text_of(json),
          fmt::format("{} of {} jobs are queued as array {}; job {} then writes {}", queued.jobs, batch.jobs().size(),
                      queued.array_id, queued.index_id, (folder / "index.html").string()),
          flags);
    }
    if (queued.jobs > 0) return print_index(batch, batch::index_of(batch), warnings, flags);  // Slurm has written it.
  } else {
    const int at_once = std::max(slurm.at_once, 1);
    const int threads =
        flags.threads > 0 || at_once == 1 ? flags.threads : std::max(kernels::thread_count() / at_once, 1);
    batch.run_all(at_once, threads, [&](std::size_t job) { print_outcome(batch, job, flags); });
  }
  return print_index(batch, batch::write_index(batch), warnings, flags);
}

}  // namespace

Command batch_command() {
  const Need optional = Need::optional;
  return {
      "batch",
      "Run many jobs, here or on Slurm, and skip those that are up to date",
      "vestige batch 'archive/*' --run 'rti fit {} --lights dome.lp -o {out}.html' -o relit",
      {{"JOBS", "PATH", "A list of jobs; with --run, files, folders or patterns", Need::several},
       {"--run", "COMMAND", "For each match. {} is the match, {name} its name, and {out} that name in DIR", optional},
       {"-o,--output", "DIR", "For the index, and what is known of each job (default: batch)", optional},
       {"--parallel", "N", "Jobs at once (default: 1 here, and Slurm's choice there)", optional},
       {"--force", "", "Run the jobs that are up to date too", Need::flag},
       {"--slurm", "", "Submit a job array, and a last job that writes the index", Need::flag},
       {"--gpus", "N", "For each job on Slurm. --threads asks for its CPUs", optional},
       {"--sbatch", "OPTION", "For sbatch, as in --sbatch=--time=60; may be repeated", Need::repeated},
       {"--wait", "", "Wait for Slurm, and report", Need::flag},
       {"--task", "N", "What Slurm's tasks run, on a saved batch", optional}},
      run_batch};
}

}  // namespace vestige::app
