#include "host/pipeline/scan_set.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "host/base/text.h"
#include "host/feed/sources.h"
#include "host/io/bag/bag.h"
#include "host/io/cloud/point_fields.h"
#include "host/io/image/image_file.h"
#include "host/io/pose/assign_poses.h"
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

/// Whether poses leave a scan where its file has it, but for a refinement.
bool stays_in_place(const Bounds& bounds_m, const Pose& own, const Pose& given) {
  constexpr double kFarthestM = 1;
  return (own * bounds_m.min() - given * bounds_m.min()).norm() < kFarthestM &&
         (own * bounds_m.max() - given * bounds_m.max()).norm() < kFarthestM &&
         (own * bounds_m.corner(Bounds::TopLeft) - given * bounds_m.corner(Bounds::TopLeft)).norm() < kFarthestM;
}

}  // namespace

ScanSet::ScanSet(const ScanInput& input, ScanUse use) : input_(input), use_(use) {
  check_input(input);
  if (use.takes_bag_photos && (input.paths.size() > 1 || !io::is_bag(input.paths[0])))
    throw InputError("no photo was given");
  open();
}

void ScanSet::open() {
  std::vector<std::string> of_folders;
  entries_.clear();
  facts_.clear();
  for (const Path& path : input_.paths) {
    std::vector<std::string>& notes = frames_ ? of_folders : warnings;
    if (feed::is_stream(path) && !io::is_bag(path))
      fail(path, "is live, and scans are read from files; record it first with 'vestige bag record'");
    feed::BagScans of_bag =
        io::is_bag(path) ? feed::open_bag_scans(path, input_.sensors, use_.takes_bag_photos, notes) : feed::BagScans();
    std::ranges::move(
        io::is_bag(path) ? of_bag.scans : io::open_scans(path, {input_.columns, !input_.unit.empty()}, notes),
        std::back_inserter(entries_));
    if (use_.takes_bag_photos) bag_photos_ = std::move(of_bag);
  }
  for (const io::ScanEntry& entry : entries_)
    facts_.push_back({entry.file, entry.index, entry.name, entry.format, 0, 0, false, false, entry.file_from_scan});
  layouts_.resize(size());
  has_system_.resize(size());
  kept_.resize(size());
  frames_.emplace(ScanFrames::Rules{input_.crs, input_.source_crs, input_.unit, use_.keeps_units, use_.allows_mixing});
  for (std::size_t scan = 0; scan < size(); ++scan) {
    if (ScanFrames::has_own_frame(entries_[scan]))
      facts_[scan].file_from_scan = frames_->pose_of(entries_[scan], facts_[scan].label());
  }
}

std::vector<std::string> ScanSet::own_names() const {
  std::vector<std::string> names(size());
  std::ranges::transform(facts_, names.begin(), &ScanFacts::name);
  return names;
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

void ScanSet::note_facts(std::size_t scan, io::CloudFile& file, const ScanFrames::Outcome& outcome) {
  ScanFacts& facts = facts_[scan];
  const io::CloudLayout& layout = layouts_[scan].emplace(io::CloudLayout::of(file));
  facts.points = layout.points;
  facts.dropped_points = file.dropped;
  facts.has_intensity = layout.has_intensity;
  facts.has_colors = layout.has_colors;
  facts.unread_fields = file.unread_fields;
  std::ranges::transform(file.fields, std::back_inserter(facts.fields), &PointField::name);
  facts.images = layout.images;
  facts.scan_from_sensor = layout.viewpoint;
  if (outcome.named)
    facts.coordinate_system =
        outcome.named->kind == io::Crs::Kind::unknown ? "unknown" : printable(outcome.named->name);
  has_system_[scan] = outcome.has_system;
  if (facts.points == 0) file.warnings.emplace_back("has no point left");
  for (const std::string& warning : file.warnings) warnings.push_back(facts.label() + ": " + warning);
  std::ranges::move(std::exchange(frames_->warnings, {}), std::back_inserter(warnings));
}

std::shared_ptr<const io::CloudFile> ScanSet::read_whole(std::size_t scan) {
  constexpr std::size_t kMostKeptPoints = 8'000'000;
  if (kept_[scan]) return kept_[scan];
  const io::ScanEntry& entry = entries_[scan];
  io::CloudFile file = entry.read(use_.detail);
  const std::vector<Vector3>& points_m = file.cloud.points_m;
  if (!entry.index && points_m.empty()) fail(entry.file, "holds no valid point");
  const ScanFrames::Outcome outcome = frames_->convert(entry, facts_[scan].label(), file);
  if (input_.min_range_m > 0 || std::isfinite(input_.max_range_m)) {
    file.dropped += file.erase_points([&](std::size_t i) {
      return points_m[i].norm() < input_.min_range_m || points_m[i].norm() > input_.max_range_m;
    });
  }
  if (!layouts_[scan]) note_facts(scan, file, outcome);
  // Four fields take about as much memory as a position.
  const std::size_t weight = points_m.size() * (4 + file.fields.size()) / 4;
  auto shared = std::make_shared<const io::CloudFile>(std::move(file));
  if (size() == 1 || kept_points_ + weight <= kMostKeptPoints) {
    kept_[scan] = shared;
    kept_points_ += weight;
  }
  return shared;
}

std::shared_ptr<const Cloud> ScanSet::read(std::size_t scan) {
  const std::shared_ptr<const io::CloudFile> whole = read_whole(scan);
  return {whole, &whole->cloud};
}

void ScanSet::for_each_whole(const ScanPoses& poses, const Job& job,
                             const std::function<void(const io::CloudFile&, const io::Placement&)>& use) {
  std::size_t points = 0;
  for (std::size_t scan = 0; scan < size(); ++scan) {
    job.progress(static_cast<double>(scan), static_cast<double>(size()));
    const std::optional<Pose>& pose = poses[scan];
    if (!pose) continue;
    use(*read_whole(scan), {*pose, facts_[scan].short_name(), scan});
    points += facts_[scan].points;
  }
  if (points == 0) fail(input_.paths.front(), "no point is left to use");
}

void ScanSet::for_each(const ScanPoses& poses, const Job& job,
                       const std::function<void(std::size_t, const Cloud&, const Pose&)>& use) {
  for_each_whole(poses, job, [&](const io::CloudFile& scan, const io::Placement& placement) {
    use(placement.station, scan.cloud, placement.file_from_scan);
  });
}

CloudSource ScanSet::source() {
  return {labels(), [this](std::size_t scan) { return read(scan); }};
}

ScanPoses ScanSet::poses_in(const Path& file) {
  const io::PoseFile given = io::read_poses(file, warnings);
  system_of_poses_ = given.coordinate_system;
  if (given.coordinate_system) {
    if (!input_.crs.empty() && input_.crs != given.crs)
      fail(file, "has its poses in another system than `crs`; convert with the poses first, and transform the result");
    const auto adopt = [](std::string& own, const std::string& of_poses) { own = own.empty() ? of_poses : own; };
    adopt(input_.crs, given.crs);
    adopt(input_.source_crs, given.source_crs);
    adopt(input_.unit, given.unit);
    if (!(given.crs + given.source_crs + given.unit).empty()) open();
  } else if (!input_.source_crs.empty()) {
    if (!input_.crs.empty())
      fail(file,
           "may be in `source_crs` or in `crs`; convert with the poses and `source_crs` first, and transform the "
           "result");
    system_of_poses_ = input_.source_crs;
  }
  ScanPoses poses = io::assign_poses(labels(), given.poses, file, warnings, own_names());
  for (std::size_t scan = 0; scan < size() && !given.coordinate_system; ++scan) {
    const double unit_m = input_.source_crs.empty() ? ScanFrames::metres_per_unit(entries_[scan]) : 1;
    if (unit_m == 1 || !poses[scan]) continue;
    if (given.is_in_scans_unit && std::isnan(unit_m))
      fail(file, "was made from these scans' own units, of which not all are one length; register them again");
    if (given.is_in_scans_unit) poses[scan]->translation() *= unit_m;
    if (!given.is_in_scans_unit && scan == 0)
      warnings.push_back(file.string() +
                         ": the scans are converted to metres before these poses move them; if the poses are in feet, "
                         "say so in their headings, as in x [ft]");
  }
  return poses;
}

ScanPoses ScanSet::poses(const Path& file) {
  ScanPoses poses(size());
  if (file.empty()) {
    std::ranges::transform(facts_, poses.begin(),
                           [](const ScanFacts& facts) { return facts.file_from_scan.value_or(Pose::Identity()); });
    return poses;
  }
  poses = poses_in(file);
  for (std::size_t scan = 0; scan < size(); ++scan) {
    if (!poses[scan]) warnings.push_back(facts_[scan].label() + ": has a null pose, and is left out");
  }
  return poses;
}

std::optional<io::Crs> ScanSet::system_at(const ScanPoses& poses, std::string_view remedy) {
  const std::optional<io::Crs>& system = frames_->system();
  if (system_of_poses_ && !system_of_poses_->empty()) {
    if (system && (*system_of_poses_ == system->wkt || *system_of_poses_ == input_.source_crs)) return system;
    // Control has put the scans into a system that is not their own.
    io::Crs of_poses =
        *system_of_poses_ == input_.source_crs ? io::Crs() : io::crs_library().describe({*system_of_poses_});
    if (of_poses.kind != io::Crs::Kind::unknown) return of_poses;
    if (system) return system;
  }
  bool is_in_place = false;
  for (std::size_t scan = 0; scan < size() && system; ++scan) {
    if (!poses[scan] || facts_[scan].points == 0) continue;
    const Pose own = facts_[scan].file_from_scan.value_or(Pose::Identity());
    if (!has_system_[scan] && own.matrix() == poses[scan]->matrix()) {
      warnings.push_back(
          fmt::format("{}: names no coordinate system, so the whole has none, though other scans are in {}; if all "
                      "are, give `source_crs`",
                      facts_[scan].label(), printable(system->name)));
      return std::nullopt;
    }
    is_in_place = is_in_place || (has_system_[scan] && stays_in_place(bounds_m(scan), own, *poses[scan]));
  }
  if (!system || (is_in_place && !system_of_poses_)) return system;
  warnings.push_back(fmt::format("the poses take the scans out of {}, so the result has no coordinate system{}",
                                 printable(system->name), remedy));
  return std::nullopt;
}

io::CloudLayout ScanSet::layout_for(const Path& output, const ScanPoses& poses, const std::optional<io::Crs>& system) {
  io::CloudLayout whole;
  std::set<std::string> unread;
  for (std::size_t scan = 0; scan < size(); ++scan) {
    if (!poses[scan]) continue;
    whole.include(layouts_[scan].value_or(io::CloudLayout()), *poses[scan]);
    for (const std::string& field : facts_[scan].unread_fields) unread.insert(printable(field));
  }
  if (size() > 1 && !io::keeps_scans_apart(output)) whole.number_stations(size() - 1);
  if (system) {
    const std::optional<io::Crs>& own = frames_->system();
    whole.coordinate_system =
        own && own->wkt == system->wkt ? frames_->stored_system() : io::CoordinateSystem{system->wkt};
    whole.is_in_degrees = system->kind == io::Crs::Kind::geographic;
  }
  if (!io::keeps_scans_apart(output)) unread.insert(whole.lost.begin(), whole.lost.end());
  if (!unread.empty()) warnings.push_back(fmt::format("these are not carried over: {}", fmt::join(unread, ", ")));
  return whole;
}

void warn_of_losses(const Path& output, const io::CloudLayout& layout, std::vector<std::string>& warnings,
                    std::vector<std::string> lost) {
  for (const std::string& part : io::left_out_of(output, layout)) lost.push_back(printable(part));
  if (!lost.empty())
    warnings.push_back(fmt::format("{} has no place for these, which are left out: {}", output.filename().string(),
                                   fmt::join(lost, ", ")));
}

bool wants_bag_photos(const ScanInput& input, const std::vector<Path>& photos) {
  return photos.empty() || (photos == input.paths && io::is_bag(photos[0]));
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
