#include "host/survey/kept_stages.h"

#include <fmt/core.h>

#include "host/base/digest.h"
#include "kernels/backends/module.h"
#include "kernels/runtime/parallel.h"

namespace vestige::survey {
namespace {

struct KeptOutput {
  std::string name;  // Within the output folder.
  Digest contents{};

  void each_field(Archive& archive) { archive(name, contents); }
};

std::vector<Path> files_at(const Path& path) {
  if (is_file(path)) return {path};
  std::vector<Path> files;
  if (!is_folder(path)) return files;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(path)) {
    if (entry.is_regular_file()) files.push_back(entry.path());
  }
  return files;
}

}  // namespace

StageKey::StageKey(const Run& run) {
  // An upgrade of a program that is running leaves no file to know it by, and then nothing matches.
  const Path program = kernels::own_file();
  text_ = fmt::format("{} {} {}",
                      program.empty() ? std::to_string(std::chrono::system_clock::now().time_since_epoch().count())
                                      : to_hex(digest_of_file(program)),
                      run.job.backend().kind, run.job.seed());
}

StageKey StageKey::with(std::string_view settings) const {
  StageKey key = *this;
  key.text_ = to_hex(digest_of(std::string(text_).append(settings)));
  return key;
}

StageKey StageKey::with_files(const std::vector<Path>& files) const {
  std::vector<std::string> contents(files.size());
  kernels::parallel_each(files.size(), [&](std::size_t i) {
    contents[i] = files[i].filename().string() + (is_file(files[i]) ? to_hex(digest_of_file(files[i])) : "");
  });
  StageKey key = *this;
  for (const std::string& one : contents) key = key.with(one);
  return key;
}

KeptStage::KeptStage(const Run& run, const Path& name, const StageKey& key, Path entry)
    : run_(run),
      folder_(run.output.destination() / kStagesFolder / name),
      key_(key.text()),
      entry_(std::move(entry)),
      first_row_(run.report.stages.size()) {}

bool KeptStage::restore(const std::function<void(Archive&)>& pass) {
  if (run_.options.redoes_kept_stages) return false;
  std::vector<KeptOutput> outputs;
  std::vector<StageReport> rows;
  try {
    const MappedFile state(folder_ / "state");
    Archive archive(without_checksum(state.bytes()).value_or(""));
    std::string key;
    archive(key);
    if (key != key_) return false;
    archive(outputs, rows);
    // A file that was edited in the output was edited here too, if it is a link.
    for (std::size_t i = 0; i < outputs.size(); ++i) {
      if (digest_of_file(folder_ / std::to_string(i)) != outputs[i].contents) return false;
    }
    pass(archive);
  } catch (const InputError&) {
    return false;
  }
  for (std::size_t i = 0; i < outputs.size(); ++i)
    link_or_copy(folder_ / std::to_string(i), run_.output.path_for(outputs[i].name));
  for (StageReport& row : rows) {
    row.reused = true;
    run_.report.stages.push_back(row);
  }
  return true;
}

void KeptStage::keep(const std::function<void(Archive&)>& pass) const {
  const StagedFolder staged(folder_.parent_path());
  const Path root = run_.output.root();
  std::vector<KeptOutput> outputs;
  for (const Path& file : entry_.empty() ? std::vector<Path>() : files_at(root / entry_)) {
    link_or_copy(file, staged.path_for(folder_.filename() / std::to_string(outputs.size())));
    outputs.push_back({file.lexically_relative(root), digest_of_file(file)});
  }
  std::string key = key_;
  std::vector rows(run_.report.stages.begin() + static_cast<std::ptrdiff_t>(first_row_), run_.report.stages.end());
  Archive archive;
  archive(key, outputs, rows);
  pass(archive);
  write_file(staged.path_for(folder_.filename() / "state"), with_checksum(std::move(archive.written)));
  staged.commit({folder_.filename()});
}

}  // namespace vestige::survey
