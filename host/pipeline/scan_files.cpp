// Scans from files to memory and to other files.
#include <fmt/core.h>

#include <numeric>

#include "host/base/outputs.h"
#include "host/base/text.h"
#include "host/io/cloud/three_dtk.h"
#include "host/pipeline/scan_set.h"
#include "vestige/error.h"

namespace vestige {
namespace {

ScanInfo info_of(pipeline::ScanSet& scans, const pipeline::ScanPoses& poses, const Job& job) {
  job.check_device();
  job.start("read scans");
  ScanInfo info;
  scans.for_each(poses, job, [&](std::size_t scan, const Cloud& cloud, const Pose& pose) {
    info.scans.push_back(scans.facts(scan));
    if (pose.matrix().isIdentity(0)) return static_cast<void>(info.bounds_m.extend(scans.bounds_m(scan)));
    for (const Vector3& point_m : cloud.points_m) info.bounds_m.extend(pose * point_m);
  });
  return info;
}

/// This run's files, and those of an earlier run with more scans, which would pass for scans of this one.
std::vector<Path> three_dtk_entries(const Path& folder, std::size_t scans) {
  const OwnFiles own(folder);
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    if (extension_of(entry.path()) == ".3d" && !is_clutter(entry.path())) own.expect_room_for(entry.path().filename());
  }
  const std::vector<std::string_view> extensions = {".3d", ".pose", ".frames"};
  const std::vector<Path> earlier = own.ending_in(extensions);
  std::set<Path> entries(earlier.begin(), earlier.end());
  for (std::size_t scan = 0; scan < scans; ++scan) {
    for (const std::string_view extension : extensions) entries.emplace(io::name_in_3dtk(scan, extension));
  }
  return {entries.begin(), entries.end()};
}

io::CloudFile checked(Scan scan) {
  geometry::check_cloud(scan.cloud);
  if (scan.facts.file_from_scan) geometry::check_pose(*scan.facts.file_from_scan);
  if (scan.fields.size() > io::kMostFields)
    throw InputError(fmt::format("a scan may have {} fields at most", io::kMostFields));
  for (const PointField& field : scan.fields) {
    if (field.name.empty() || field.bytes.size() != scan.cloud.points_m.size() * io::size_of(field.type) ||
        !std::isnormal(field.scale) || std::ranges::count(scan.fields, field.name, &PointField::name) > 1)
      throw InputError("a field needs a name of its own, a scale, and a value for each point");
  }
  return {.cloud = std::move(scan.cloud),
          .fields = std::move(scan.fields),
          .records = {.scan_from_sensor = scan.facts.scan_from_sensor},
          .coordinate_system = {scan.wkt}};
}

}  // namespace

std::string ScanFacts::label() const { return file.string() + (index ? "#" + std::to_string(*index) : ""); }

std::string ScanFacts::short_name() const {
  return !name.empty() ? name : file.stem().string() + (index ? "#" + std::to_string(*index) : "");
}

std::size_t ScanInfo::points() const {
  return std::transform_reduce(scans.begin(), scans.end(), std::size_t{0}, std::plus(),
                               std::mem_fn(&ScanFacts::points));
}

std::size_t ScanInfo::dropped_points() const {
  return std::transform_reduce(scans.begin(), scans.end(), std::size_t{0}, std::plus(),
                               std::mem_fn(&ScanFacts::dropped_points));
}

std::vector<Scan> read_scans(const ScanInput& input) {
  pipeline::ScanSet scans(input, {.detail = io::Detail::everything, .allows_mixing = true});
  std::vector<Scan> all;
  for (std::size_t i = 0; i < scans.size(); ++i) {
    const std::shared_ptr<const io::CloudFile> scan = scans.read_whole(i);
    all.push_back({scans.facts(i), scan->cloud, scan->fields, scan->coordinate_system.wkt});
  }
  return all;
}

Scan transform_scan(Scan scan, const std::string& crs, std::vector<std::string>& warnings) {
  ScanFacts facts = scan.facts;
  io::CloudFile file = checked(std::move(scan));
  const io::ScanEntry entry{.file_from_scan = facts.file_from_scan, .coordinate_system = file.coordinate_system};
  const std::string label = facts.label().empty() ? "the scan" : facts.label();
  pipeline::ScanFrames frames({crs});
  if (pipeline::ScanFrames::has_own_frame(entry)) facts.file_from_scan = frames.pose_of(entry, label);
  frames.convert(entry, label, file);
  facts.scan_from_sensor = file.records.scan_from_sensor;
  std::ranges::move(frames.warnings, std::back_inserter(warnings));
  return {std::move(facts), std::move(file.cloud), std::move(file.fields), file.coordinate_system.wkt};
}

std::vector<std::string> write_scan(const std::filesystem::path& file, const Scan& scan) {
  expect_extension(file, io::kWrittenCloudExtensions, "a cloud");
  const io::CloudFile whole = checked(scan);
  const io::Placement placement{scan.facts.file_from_scan.value_or(Pose::Identity()), scan.facts.short_name()};
  io::CloudLayout layout;
  layout.include(io::CloudLayout::of(whole), placement.file_from_scan);
  if (!scan.wkt.empty()) {
    const io::Crs system = io::crs_library().describe(whole.coordinate_system);
    layout.coordinate_system = {system.kind == io::Crs::Kind::unknown ? scan.wkt : system.wkt};
    layout.is_in_degrees = system.kind == io::Crs::Kind::geographic;
  }
  Outputs outputs({});
  const auto writer = io::cloud_writer(outputs.add_file(file), layout);
  writer->add(whole, placement);
  writer->close();
  outputs.commit();
  std::vector<std::string> warnings;
  pipeline::warn_of_losses(file, layout, warnings);
  return warnings;
}

void write_cloud(const std::filesystem::path& file, const Cloud& cloud) {
  expect_extension(file, io::kWrittenCloudExtensions, "a cloud");
  geometry::check_cloud(cloud);
  Outputs outputs({});
  io::write_cloud(outputs.add_file(file), cloud);
  outputs.commit();
}

ScanInfo describe_scans(const ScanInput& input, const RunOptions& run) {
  const Job job(run);
  pipeline::ScanSet scans(input, {.detail = io::Detail::everything, .allows_mixing = true});
  const pipeline::ScanPoses poses = scans.poses();
  ScanInfo info = info_of(scans, poses, job);
  if (const std::optional<io::Crs> system = scans.system_at(poses)) info.coordinate_system = printable(system->name);
  info.warnings = scans.warnings;
  return info;
}

ScanInfo convert_scans(const ScanInput& input, const std::filesystem::path& output,
                       const std::filesystem::path& poses_file, const RunOptions& run) {
  const Job job(run);
  const bool is_folder = !output.has_extension();
  if (!is_folder) expect_extension(output, io::kWrittenCloudExtensions, "the output, unless it is a 3DTK folder,");
  pipeline::ScanSet scans(input,
                          {.detail = io::Detail::everything, .keeps_units = io::is_las(output) && poses_file.empty()});
  const pipeline::ScanPoses poses = scans.poses(poses_file);
  ScanInfo info = info_of(scans, poses, job);
  Outputs outputs(scans.files({poses_file}));
  job.start("write");
  const std::optional<io::Crs> system = scans.system_at(poses, "; if the poses are in one, give it as `source_crs`");
  if (system) info.coordinate_system = printable(system->name);
  const io::CloudLayout layout = scans.layout_for(output, poses, system);
  const auto writer =
      is_folder ? io::three_dtk_writer(outputs.add_folder(output, three_dtk_entries(output, info.scans.size())), layout)
                : io::cloud_writer(outputs.add_file(output), layout);
  scans.for_each_whole(
      poses, job, [&](const io::CloudFile& scan, const io::Placement& placement) { writer->add(scan, placement); });
  writer->close();
  outputs.commit();
  const auto is_posed = [](const ScanFacts& facts) {
    return facts.file_from_scan && !facts.file_from_scan->matrix().isIdentity(0);
  };
  const bool loses_poses =
      !io::keeps_scans_apart(output) && poses_file.empty() && std::ranges::any_of(info.scans, is_posed);
  pipeline::warn_of_losses(output, layout, scans.warnings,
                           std::vector<std::string>(loses_poses ? 1 : 0, "where the scanner stood"));
  info.warnings = scans.warnings;
  return info;
}

}  // namespace vestige
