#pragma once

#include "host/base/job.h"
#include "host/io/cloud/cloud_writer.h"
#include "vestige/cloud_source.h"
#include "vestige/scan.h"

namespace vestige::pipeline {

using ScanPoses = std::vector<std::optional<Pose>>;

/// The scans of a job. They are read one at a time, and again when they are too many to keep.
class ScanSet {
 public:
  explicit ScanSet(const ScanInput& input);

  [[nodiscard]] std::size_t size() const { return entries_.size(); }
  [[nodiscard]] std::vector<std::string> labels() const;

  /// With `others`, for an Outputs.
  [[nodiscard]] std::vector<Path> files(std::vector<Path> others = {}) const;

  /// Throws InputError for a file that holds no point, or only one.
  std::shared_ptr<const Cloud> read(std::size_t scan);

  /// Calls `use` with each scan that has a pose.
  void for_each(const ScanPoses& poses, const Job& job,
                const std::function<void(std::size_t scan, const Cloud& cloud, const Pose& pose)>& use);

  /// It reads through this set, which must outlive it.
  CloudSource source();

  /// Its counts and fields are known once it has been read.
  [[nodiscard]] const ScanFacts& facts(std::size_t scan) const { return facts_[scan]; }

  /// From `file`, or with an empty one the scans' own.
  ScanPoses poses(const Path& file = {});

  /// The scans that have a pose must have been read.
  [[nodiscard]] io::CloudLayout layout(const ScanPoses& poses) const;

  void write(io::CloudWriter& writer, const ScanPoses& poses, const Job& job);

  /// Adds a warning that names what the files hold and no output will.
  void warn_of_unread_fields();

  std::vector<std::string> warnings;

 private:
  void check_points_left(const ScanPoses& poses) const;

  ScanInput input_;
  std::vector<io::ScanEntry> entries_;
  std::vector<ScanFacts> facts_;
  std::vector<std::optional<io::CloudLayout>> layouts_;
  std::vector<std::shared_ptr<const Cloud>> kept_;
  std::size_t kept_points_ = 0;
};

/// The photos that `paths` name, with folders opened.
std::vector<Path> photos_in(const std::vector<Path>& paths);

}  // namespace vestige::pipeline
