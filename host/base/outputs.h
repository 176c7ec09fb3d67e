#pragma once

#include <list>
#include <set>

#include "host/base/own_files.h"
#include "vestige/image.h"

namespace vestige {

/// A job's outputs, wherever they lie. They appear together at `commit`, or not at all.
class Outputs {
 public:
  /// No output may replace one of `inputs`, of which empty ones are passed over.
  explicit Outputs(const std::vector<Path>& inputs);

  /// Returns where to write what will be `file`. The user named it, so it replaces any file.
  Path add_file(const Path& file);

  /// Likewise for a folder. Only files that Vestige wrote are replaced there, and only among `entries`; one that ends
  /// in a slash is a folder. Those in `named` are the user's choice, and replace any file.
  Path add_folder(const Path& folder, const std::vector<Path>& entries, const std::vector<Path>& named = {});

  /// The same for a folder that is published as it is, and so gets no record of its files.
  Path add_published_folder(const Path& folder, const std::vector<Path>& entries);

  void commit() const;

 private:
  struct Part {
    Part(const Path& destination, std::vector<Path> names) : folder(destination), entries(std::move(names)) {}
    StagedFolder folder;
    std::vector<Path> entries, named;
    bool keeps_record = true;
  };

  std::set<Path> inputs_, taken_;  // With links followed.
  std::list<Part> parts_;          // Newest first, so that the one which made a folder is the last to leave it.
};

/// Throws InputError if any of `inputs` is a file of Vestige's that `entries` of `folder` would replace.
void protect_inputs(const std::vector<Path>& inputs, const Path& folder, const std::vector<Path>& entries);

/// Throws InputError unless `file` has one of `extensions`. `what` names it in the message.
void expect_extension(const Path& file, const std::vector<std::string_view>& extensions, std::string_view what);

}  // namespace vestige
