// The files that a job read and wrote, by which a later run knows whether it is still up to date.
#pragma once

#include <map>
#include <mutex>
#include <nlohmann/json.hpp>
#include <set>

#include "host/base/file_watcher.h"
#include "kernels/backends/module.h"

namespace vestige::batch {

/// A job's process writes `JobFiles::summary` to the descriptor with the number in this variable.
constexpr const char* kFilesVariable = "VESTIGE_BATCH_FILES";

/// The process's FileWatcher while it lives.
class JobFiles final : public FileWatcher {
 public:
  JobFiles() { current = this; }
  ~JobFiles() override { current = nullptr; }

  void note_input(const Path& path) override;
  void note_listing(const Path& folder, const std::vector<std::string_view>& extensions,
                    const std::vector<Path>& files) override;
  void note_output(const Path& path) override;

  /// Ends the watch. The result is CBOR, since names need not be UTF-8.
  std::string summary();

 private:
  Path program_ = kernels::own_file();  // An upgrade alone makes no job run again.
  std::mutex mutex_;
  std::map<Path, std::string> stamps_;  // From before each was read.
  std::map<std::pair<Path, std::vector<std::string>>, std::vector<Path>> listings_;
  std::set<Path> outputs_;
};

/// Of a summary: whether each file has the same contents, and each folder the same files.
bool are_unchanged(const nlohmann::json& files);

std::vector<Path> outputs_in(const nlohmann::json& files);

}  // namespace vestige::batch
