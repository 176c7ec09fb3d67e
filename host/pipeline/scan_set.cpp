#include "host/pipeline/scan_set.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "host/base/text.h"
#include "host/io/cloud/point_fields.h"
#include "host/io/image/image_file.h"
#include "host/io/pose/pose_file.h"
#include "vestige/error.h"

namespace vestige::pipeline {
namespace {

void check_input(const ScanInput& input) {
  if (input.paths.empty()) throw InputError("no scan was given");
  if (!(input.min_range_m >= 0 && input.max_range_m > input.min_range_m))
    throw InputError("`min_range_m` must be 0 or more, and below `max_range_m`");
  for (const std::string& column : input.columns) {
    if (column != "_" && (io::meaning_of(column).empty() || std::ranges::count(input.columns, column) > 1))
      throw InputError("`columns` takes x, y, z, intensity, r, g and b once each, and _ for any other, not " +
                       in_quotes(column));
  }
  for (const char* axis : {"x", "y", "z"}) {
    if (!input.columns.empty() && std::ranges::count(input.columns, axis) == 0)
      throw InputError("`columns` must name x, y and z");
  }
}

}  // namespace

ScanSet::ScanSet(const ScanInput& input) : input_(input) {
  check_input(input);
  for (const Path& path : input.paths)
    std::ranges::move(io::open_scans(path, input.columns), std::back_inserter(entries_));
  for (const io::ScanEntry& entry : entries_)
    facts_.push_back({entry.file, entry.index, entry.name, entry.format, 0, 0, false, false, entry.file_from_scan});
  layouts_.resize(size());
  kept_.resize(size());
}

std::vector<std::string> ScanSet::labels() const {
  std::vector<std::string> names(size());
  std::ranges::transform(facts_, names.begin(), &ScanFacts::label);
  return names;
}

std::vector<Path> ScanSet::files(std::vector<Path> others) const {
  std::erase(others, Path());
  for (const io::ScanEntry& entry : entries_) {
    others.push_back(entry.file);
    for (const char* extension : {".pose", ".frames"}) {
      if (entry.format == "3DTK") others.push_back(Path(entry.file).replace_extension(extension));
    }
  }
  return others;
}

std::shared_ptr<const Cloud> ScanSet::read(std::size_t scan) {
  constexpr std::size_t kMostKeptPoints = 8'000'000;
  if (kept_[scan]) return kept_[scan];
  const io::ScanEntry& entry = entries_[scan];
  io::CloudFile file = entry.read();
  Cloud& cloud = file.cloud;
  if (!entry.index && cloud.points_m.size() + file.dropped == 1)
    fail(entry.file, "holds only one point, which is not a scan; export it again");
  if (!entry.index && cloud.points_m.empty()) fail(entry.file, "holds no valid point");
  if (input_.min_range_m > 0 || std::isfinite(input_.max_range_m)) {
    file.dropped += geometry::erase_points(cloud, [&](std::size_t i) {
      return cloud.points_m[i].norm() < input_.min_range_m || cloud.points_m[i].norm() > input_.max_range_m;
    });
  }
  if (!layouts_[scan]) {
    ScanFacts& facts = facts_[scan];
    io::CloudLayout& layout = layouts_[scan].emplace(io::CloudLayout::of(cloud));
    layout.coordinate_system = std::move(file.coordinate_system);
    facts.points = layout.points;
    facts.dropped_points = file.dropped;
    facts.has_intensity = layout.has_intensity;
    facts.has_colors = layout.has_colors;
    facts.unread_fields = std::move(file.unread_fields);
    if (facts.points == 0) file.warnings.emplace_back("has no point left");
    for (const std::string& warning : file.warnings) warnings.push_back(facts.label() + ": " + warning);
  }
  const auto shared = std::make_shared<const Cloud>(std::move(cloud));
  if (size() == 1 || kept_points_ + shared->points_m.size() <= kMostKeptPoints) {
    kept_[scan] = shared;
    kept_points_ += shared->points_m.size();
  }
  return shared;
}

void ScanSet::for_each(const ScanPoses& poses, const Job& job,
                       const std::function<void(std::size_t, const Cloud&, const Pose&)>& use) {
  for (std::size_t scan = 0; scan < size(); ++scan) {
    job.progress(static_cast<double>(scan), static_cast<double>(size()));
    if (const std::optional<Pose>& pose = poses[scan]) use(scan, *read(scan), *pose);
  }
  check_points_left(poses);
}

CloudSource ScanSet::source() {
  return {labels(), [this](std::size_t scan) { return read(scan); }};
}

void ScanSet::check_points_left(const ScanPoses& poses) const {
  if (layout(poses).points == 0) fail(input_.paths.front(), "no point is left to use");
}

ScanPoses ScanSet::poses(const Path& file) {
  ScanPoses poses(size());
  if (file.empty()) {
    std::ranges::transform(entries_, poses.begin(),
                           [](const io::ScanEntry& entry) { return entry.file_from_scan.value_or(Pose::Identity()); });
    return poses;
  }
  poses = io::poses_for(labels(), file);
  for (std::size_t scan = 0; scan < size(); ++scan) {
    if (!poses[scan]) warnings.push_back(facts_[scan].label() + ": has a null pose, and is left out");
  }
  return poses;
}

io::CloudLayout ScanSet::layout(const ScanPoses& poses) const {
  io::CloudLayout whole;
  for (std::size_t scan = 0; scan < size(); ++scan) {
    const std::optional<Pose>& pose = poses[scan];
    if (pose) whole.include(layouts_[scan].value_or(io::CloudLayout()), *pose);
  }
  return whole;
}

void ScanSet::write(io::CloudWriter& writer, const ScanPoses& poses, const Job& job) {
  for_each(poses, job, [&](std::size_t scan, const Cloud& cloud, const Pose& pose) {
    writer.add(cloud, pose, facts_[scan].short_name());
  });
  writer.close();
}

void ScanSet::warn_of_unread_fields() {
  std::set<std::string> fields;
  for (const ScanFacts& facts : facts_) {
    for (const std::string& field : facts.unread_fields) fields.insert(printable(field));
  }
  if (!fields.empty())
    warnings.push_back(
        fmt::format("only positions, intensity and colour are carried over, not {}", fmt::join(fields, ", ")));
}

std::vector<Path> photos_in(const std::vector<Path>& paths) {
  std::vector<Path> photos;
  for (const Path& path : paths) {
    std::error_code ignored;
    const std::vector<Path> files =
        std::filesystem::is_directory(path, ignored) ? io::list_images(path) : std::vector{path};
    if (files.empty()) fail(path, "holds no JPEG, PNG or TIFF photo");
    photos.insert(photos.end(), files.begin(), files.end());
  }
  if (photos.empty()) throw InputError("no photo was given");
  return photos;
}

}  // namespace vestige::pipeline
