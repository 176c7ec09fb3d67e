#pragma once

#include <list>
#include <set>

#include "host/base/staged_folder.h"
#include "vestige/image.h"

namespace vestige::jobs {

/// A job's outputs, wherever they lie. They appear together at `commit`, or not at all.
class Outputs {
 public:
  /// No output may replace one of `inputs`, of which empty ones are passed over.
  explicit Outputs(const std::vector<io::Path>& inputs);

  /// Returns where to write what will be `file`.
  io::Path add_file(const io::Path& file);

  /// Likewise for a folder, of which only `entries` are replaced. One that ends in a slash is a folder, and goes whole.
  io::Path add_folder(const io::Path& folder, const std::vector<io::Path>& entries);

  void commit() const;

 private:
  struct Part {
    Part(const io::Path& destination, std::vector<io::Path> names) : folder(destination), entries(std::move(names)) {}
    io::StagedFolder folder;
    std::vector<io::Path> entries;
  };

  std::set<io::Path> inputs_, taken_;  // With links followed.
  std::list<Part> parts_;              // Newest first, so that the one which made a folder is the last to leave it.
};

/// Throws InputError unless `file` has one of `extensions`. `what` names it in the message.
void expect_extension(const io::Path& file, const std::vector<std::string_view>& extensions, std::string_view what);

/// As PNG or JPEG, by the name.
void write_picture(const io::Path& file, const Image& picture);

}  // namespace vestige::jobs
