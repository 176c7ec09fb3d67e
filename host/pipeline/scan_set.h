#pragma once

#include "host/base/job.h"
#include "host/feed/bag_scans.h"
#include "host/io/cloud/cloud_writer.h"
#include "host/pipeline/scan_frames.h"
#include "vestige/cloud_source.h"
#include "vestige/scan.h"

namespace vestige::pipeline {

using ScanPoses = std::vector<std::optional<Pose>>;

/// What a job does with its scans.
struct ScanUse {
  io::Detail detail = io::Detail::geometry;
  bool keeps_units = false;  ///< As in ScanFrames, and so is the next.
  bool allows_mixing = false;
  bool takes_bag_photos = false;  ///< The input must then be one bag.
};

/// The scans of a job, in metres and in one coordinate system. They are read one at a time, and again when they are
/// too many to keep.
class ScanSet {
 public:
  explicit ScanSet(const ScanInput& input, ScanUse use = {});

  [[nodiscard]] std::size_t size() const { return entries_.size(); }
  [[nodiscard]] std::vector<std::string> labels() const;

  /// What their files call them.
  [[nodiscard]] std::vector<std::string> own_names() const;

  /// With `others`, for an Outputs.
  [[nodiscard]] std::vector<Path> files(std::vector<Path> others = {}) const;

  /// Both throw InputError for a file that holds no point.
  std::shared_ptr<const io::CloudFile> read_whole(std::size_t scan);
  std::shared_ptr<const Cloud> read(std::size_t scan);

  /// Calls `use` with each scan that has a pose.
  void for_each(const ScanPoses& poses, const Job& job,
                const std::function<void(std::size_t scan, const Cloud& cloud, const Pose& pose)>& use);
  void for_each_whole(const ScanPoses& poses, const Job& job,
                      const std::function<void(const io::CloudFile& scan, const io::Placement& placement)>& use);

  /// It reads through this set, which must outlive it.
  CloudSource source();

  /// Its counts and fields are known once it has been read.
  [[nodiscard]] const ScanFacts& facts(std::size_t scan) const { return facts_[scan]; }

  /// Likewise. In its own frame.
  [[nodiscard]] const Bounds& bounds_m(std::size_t scan) const { return layouts_[scan].value().bounds_m; }

  /// From `file`, or with an empty one the scans' own. One that is null adds a warning.
  ScanPoses poses(const Path& file = {});

  /// Call it before any scan is read: a registration's poses.json says how they must be.
  ScanPoses poses_in(const Path& file);

  void forget_system_of_poses() { system_of_poses_.reset(); }
  void set_system_of_poses(const std::string& wkt) { system_of_poses_ = wkt; }

  /// Without its scans, which are this set's.
  [[nodiscard]] const feed::BagScans& bag_photos() const { return bag_photos_; }

  /// With what a poses.json said.
  [[nodiscard]] const ScanInput& input() const { return input_; }

  /// The coordinate system of the scans at `poses`, if they are in one. Where they have left theirs, a warning says
  /// so, and ends in `remedy`. The scans that have a pose must have been read.
  std::optional<io::Crs> system_at(const ScanPoses& poses, std::string_view remedy = {});

  /// For `output`, with a warning of what was not read.
  io::CloudLayout layout_for(const Path& output, const ScanPoses& poses, const std::optional<io::Crs>& system);

  std::vector<std::string> warnings;

 private:
  void open();
  void note_facts(std::size_t scan, io::CloudFile& file, const ScanFrames::Outcome& outcome);

  ScanInput input_;
  ScanUse use_;
  std::optional<ScanFrames> frames_;
  std::vector<io::ScanEntry> entries_;
  feed::BagScans bag_photos_;
  std::vector<ScanFacts> facts_;
  std::vector<std::optional<io::CloudLayout>> layouts_;
  std::vector<bool> has_system_;
  std::optional<std::string> system_of_poses_;  // Where the poses' file, or the user, says which it is.
  std::vector<std::shared_ptr<const io::CloudFile>> kept_;
  std::size_t kept_points_ = 0;
};

/// Names what the format of `output` cannot hold, after what is `lost` already.
void warn_of_losses(const Path& output, const io::CloudLayout& layout, std::vector<std::string>& warnings,
                    std::vector<std::string> lost = {});

/// Whether the photos are to be those of the scans' own bag.
bool wants_bag_photos(const ScanInput& input, const std::vector<Path>& photos);

/// The photos that `paths` name, with folders opened.
std::vector<Path> photos_in(const std::vector<Path>& paths);

}  // namespace vestige::pipeline
