#include "host/batch/batch.h"

#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <cstring>
#include <future>

#include "host/base/digest.h"
#include "host/base/kept_file.h"
#include "host/base/text.h"
#include "host/batch/job_files.h"
#include "host/batch/process.h"
#include "host/batch/words.h"
#include "kernels/backends/module.h"
#include "vestige/error.h"

namespace vestige::batch {
namespace {

using nlohmann::json;

constexpr int kStateVersion = 1;

/// Null if the file is missing, damaged or of another version.
json read_state(const Path& file) {
  if (!is_file(file)) return {};
  const MappedFile contents(file);
  const std::optional<std::string_view> bytes = without_checksum(contents.bytes());
  const json state = bytes ? json::from_cbor(*bytes, true, false) : json();
  return state.is_object() && state.value("version", 0) == kStateVersion ? state : json();
}

void write_state(const KeptFile& file, json state) {
  state["version"] = kStateVersion;
  std::string bytes;
  json::to_cbor(state, bytes);
  file.replace([&](const Path& temporary) { write_file(temporary, with_checksum(bytes)); });
}

std::vector<std::string> messages_of(const Finished& ended) {
  constexpr std::string_view kPrefix = "vestige: ";
  std::vector<std::string> messages;
  for (const std::string_view line : split(ended.errors, "\n"))
    messages.emplace_back(line.starts_with(kPrefix) ? line.substr(kPrefix.size()) : line);
  if (ended.signal != 0) {
    messages.push_back(fmt::format("it was ended by signal {} ({}){}", ended.signal, ::strsignal(ended.signal),
                                   ended.signal == SIGKILL ? "; the machine may have run out of memory" : ""));
  } else if (ended.exit_code != 0 && messages.empty()) {
    messages.emplace_back("it could not be started; check that the program and the job's folder are on this machine");
  }
  return messages;
}

/// Exit code 1 with a report is a part of the result, and the same input would give the same again.
Status status_of(const Finished& ended, const json& files) {
  const json report = json::parse(ended.out, nullptr, false);
  if (ended.signal != 0 || ended.exit_code > 1 || !files.is_object() || report.contains("error")) return Status::failed;
  return ended.exit_code == 0 ? Status::done : (outputs_in(files).empty() ? Status::failed : Status::partial);
}

}  // namespace

const char* name_of(Status status) {
  constexpr std::array kNames = {"done", "partial", "failed", "unfinished"};
  return kNames.at(static_cast<std::size_t>(status));
}

Batch::Batch(std::vector<Job> jobs, const Path& folder, bool redoes_all)
    : jobs_(std::move(jobs)),
      folder_(std::filesystem::absolute(folder)),
      redoes_all_(redoes_all),
      id_(fmt::format("{}-{}", std::chrono::system_clock::now().time_since_epoch().count(), ::getpid())) {
  if (is_file(folder_)) fail(folder, "is a file, where a folder is needed; choose another output");
  std::error_code error;
  std::filesystem::create_directories(state_folder(), error);
  if (error) fail_to_write(folder, error.value());
}

Batch::Batch(const Path& saved) {
  const json state = read_state(saved);
  if (!state.contains("jobs")) fail(saved, "is not a batch that this version submitted; submit it again");
  folder_ = std::filesystem::absolute(saved).parent_path().parent_path();
  redoes_all_ = state.at("redoes_all");
  id_ = state.at("id");
  state.at("tasks").get_to(tasks);
  for (const json& job : state.at("jobs"))
    jobs_.push_back({job.at("name"), job.at("place"), job.at("folder").get<std::string>(), job.at("words"),
                     job.at("output"), job.at("keeps_stages")});
}

Path Batch::save() const {
  json state = {{"id", id_}, {"redoes_all", redoes_all_}, {"tasks", tasks}, {"jobs", json::array()}};
  for (const Job& job : jobs_)
    state["jobs"].push_back({{"name", job.name},
                             {"place", job.place},
                             {"folder", job.folder.string()},
                             {"words", job.words},
                             {"output", job.output},
                             {"keeps_stages", job.keeps_stages}});
  const KeptFile file(state_folder() / (id_ + ".jobs"));
  write_state(file, std::move(state));
  return file.path();
}

Path Batch::record_file(std::size_t job) const {
  std::vector<std::string> words = jobs_.at(job).words;
  words.push_back(jobs_[job].folder);
  return state_folder() / (to_hex(digest_of(join_words(words))) + ".outcome");
}

bool Batch::keep_if_up_to_date(std::size_t job) const {
  const json record = read_state(record_file(job));
  try {
    if (record.is_object() && (!redoes_all_ || record.at("batch") == id_) && record.at("status") != Status::failed &&
        are_unchanged(record.at("files")))
      return true;
  } catch (const InputError&) {  // The job will say what cannot be read.
  }
  ::unlink(record_file(job).c_str());
  return false;
}

void Batch::run(std::size_t number, int threads) const {
  const KeptFile record(record_file(number));  // Another batch with the same job waits, and then skips it.
  if (keep_if_up_to_date(number)) return;
  const Job& job = jobs_[number];
  std::vector<std::string> words = {kernels::own_file(), "--json"};
  if (threads > 0 && !job.has_option("--threads")) words.push_back(fmt::format("--threads={}", threads));
  words.insert(words.end(), job.words.begin(), job.words.end());
  if (redoes_all_ && job.keeps_stages) words.emplace_back("--force");
  const auto start = std::chrono::steady_clock::now();
  const Finished ended = run_process(words, job.folder, kFilesVariable);
  const json files = json::from_cbor(ended.extra, true, false);
  const Status status = status_of(ended, files);
  write_state(record, {{"batch", id_},
                       {"status", status},
                       {"seconds", std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count()},
                       {"messages", messages_of(ended)},
                       {"report", ended.out},
                       {"files", status == Status::failed ? json() : files}});
}

void Batch::run_all(int at_once, int threads, const std::function<void(std::size_t)>& on_end) const {
  std::atomic<std::size_t> next = 0;
  std::mutex reporting;
  const auto work = [&] {
    for (std::size_t job = 0; (job = next++) < jobs_.size();) {
      run(job, threads);
      const std::lock_guard lock(reporting);
      on_end(job);
    }
  };
  std::vector<std::future<void>> workers(std::min<std::size_t>(at_once, jobs_.size()));
  for (std::future<void>& worker : workers) worker = std::async(std::launch::async, work);
  for (std::future<void>& worker : workers) worker.get();
}

Outcome Batch::outcome_of(std::size_t job) const {
  const json record = read_state(record_file(job));
  if (!record.is_object())
    return {.messages = {"it did not finish; Slurm may have cancelled it, or ended it at a limit"}};
  return {record.at("status"),  record.at("batch") != id_,
          record.at("seconds"), record.at("messages"),
          record.at("report"),  record.at("files").is_object() ? outputs_in(record.at("files")) : std::vector<Path>()};
}

}  // namespace vestige::batch
