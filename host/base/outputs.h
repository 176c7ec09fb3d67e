#pragma once

#include <list>
#include <set>

#include "host/base/staged_folder.h"
#include "vestige/image.h"

namespace vestige {

/// A job's outputs, wherever they lie. They appear together at `commit`, or not at all.
class Outputs {
 public:
  /// No output may replace one of `inputs`, of which empty ones are passed over.
  explicit Outputs(const std::vector<Path>& inputs);

  /// Returns where to write what will be `file`.
  Path add_file(const Path& file);

  /// Likewise for a folder, of which only `entries` are replaced. One that ends in a slash is a folder, and goes whole.
  Path add_folder(const Path& folder, const std::vector<Path>& entries);

  void commit() const;

 private:
  struct Part {
    Part(const Path& destination, std::vector<Path> names) : folder(destination), entries(std::move(names)) {}
    StagedFolder folder;
    std::vector<Path> entries;
  };

  std::set<Path> inputs_, taken_;  // With links followed.
  std::list<Part> parts_;          // Newest first, so that the one which made a folder is the last to leave it.
};

/// Throws InputError unless `file` has one of `extensions`. `what` names it in the message.
void expect_extension(const Path& file, const std::vector<std::string_view>& extensions, std::string_view what);

}  // namespace vestige
