#include <fmt/core.h>

#include <algorithm>

#include "host/base/outputs.h"
#include "host/base/text.h"
#include "host/io/image/image_file.h"
#include "host/io/pose/assign_poses.h"
#include "host/io/rig/camera_file.h"
#include "host/pipeline/scan_set.h"
#include "host/scan/colorize.h"
#include "host/scan/viewpoint.h"
#include "vestige/error.h"

namespace vestige {
namespace {

/// The scan whose name starts the photo's, or is its folder's.
std::size_t station_of(const Path& photo, const pipeline::ScanSet& scans) {
  std::optional<std::size_t> best;
  for (std::size_t scan = 0; scan < scans.size(); ++scan) {
    const std::string name = name_key(scans.facts(scan).short_name());
    const std::string own = name_key(photo.filename().string());
    const bool is_named = own.starts_with(name) && std::isalnum(static_cast<unsigned char>(own[name.size()])) == 0;
    if (!is_named && name_key(photo.parent_path().filename().string()) != name && scans.size() > 1) continue;
    if (!best || name.size() > scans.facts(*best).short_name().size()) best = scan;
  }
  if (!best)
    fail(photo, "is not named after a scan, as station3_01.jpg or station3/01.jpg; rename it, or give `photo_poses`");
  return *best;
}

/// Of what the camera is mounted on, for each photo.
pipeline::ScanPoses carrier_poses(const std::vector<Path>& photos, pipeline::ScanSet& scans,
                                  const pipeline::ScanPoses& scan_poses, const ColorizeOptions& options) {
  if (!options.photo_poses.empty()) {
    if (options.turn_rad != 0) throw InputError("give `photo_poses` or `turn_rad`, not both");
    return io::poses_for({photos.begin(), photos.end()}, options.photo_poses, scans.warnings);
  }
  pipeline::ScanPoses poses;
  std::vector<int> taken(scans.size());
  for (const Path& photo : photos) {
    const std::size_t scan = station_of(photo, scans);
    if (taken[scan] > 0 && options.turn_rad == 0)
      fail(photo,
           "is a second photo from one station; give the turn between photos as `turn_rad`, or give `photo_poses`");
    std::optional<Pose>& pose = poses.emplace_back(scan_poses[scan]);
    if (pose) pose->rotate(Eigen::AngleAxisd(options.turn_rad * taken[scan], Vector3::UnitZ()));
    ++taken[scan];
  }
  return poses;
}

/// `colors` and `photo_of` start at the scan's first point.
io::CloudFile painted(io::CloudFile scan, const Rgb* colors, const std::int32_t* photo_of, bool drops_unpainted) {
  const std::size_t count = scan.cloud.points_m.size();
  scan.cloud.colors.assign(colors, colors + count);
  for (PointField& field : scan.fields) {
    const auto channel = std::ranges::find(io::kDeepColors, field.name) - io::kDeepColors.begin();
    const bool marks_no_color = field.name == "isColorInvalid";
    for (std::size_t i = 0; i < count && (channel < 3 || marks_no_color); ++i) {
      if (photo_of[i] >= 0)
        io::store_number(field.type, marks_no_color ? 0 : 257 * colors[i][channel],
                         &field.bytes[i * io::size_of(field.type)]);
    }
  }
  if (drops_unpainted) scan.erase_points([&](std::size_t i) { return photo_of[i] < 0; });
  return scan;
}

}  // namespace

ColorizeReport colorize_scans(const ScanInput& input, const std::filesystem::path& output,
                              const ColorizeOptions& options, const RunOptions& run) {
  const Job job(run);
  expect_extension(output, io::kWrittenCloudExtensions, "the output");
  const io::MountedCamera camera = io::read_camera(options.camera);
  const std::vector<Path> photos = pipeline::photos_in(options.photos);
  std::vector<Lens> lenses(photos.size());
  std::ranges::transform(photos, lenses.begin(), [&](const Path& photo) {
    return io::lens_for(camera.lens, photo, io::open_image(photo)->shape());
  });
  pipeline::ScanSet scans(input, {.detail = io::Detail::everything});
  const pipeline::ScanPoses poses = scans.poses(options.poses);
  const pipeline::ScanPoses carriers = carrier_poses(photos, scans, poses, options);
  const kernels::Backend& backend = job.backend(scans.warnings);
  std::vector<Path> inputs = photos;
  inputs.insert(inputs.end(), {options.camera, options.poses, options.photo_poses});
  Outputs outputs(scans.files(inputs));
  const Path staged = outputs.add_file(output);

  job.start("read scans");
  Cloud cloud;
  std::vector<scan::ScanSpan> spans;
  scans.for_each(poses, job, [&](std::size_t /*scan*/, const Cloud& part, const Pose& pose) {
    const std::optional<Vector3> scanner_m = scan::find_scanner(part.points_m);
    spans.push_back({part.points_m.size(), scanner_m ? std::optional(pose * *scanner_m) : std::nullopt});
    geometry::append(cloud, part, pose);
  });
  job.start("find surfaces");
  scan::Colorizer colorizer(cloud.points_m, spans, backend);
  job.start("paint");
  ColorizeReport report{backend.kind, cloud.points_m.size()};
  for (std::size_t i = 0; i < photos.size(); ++i) {
    job.progress(static_cast<double>(i), static_cast<double>(photos.size()));
    if (const std::optional<Pose>& carrier = carriers[i]) {
      colorizer.paint(io::read_image(photos[i]), lenses[i], *carrier * camera.scanner_from_camera);
      report.photos.push_back({photos[i]});
    } else {
      scans.warnings.push_back(photos[i].string() + ": has a null pose, and is left out");
    }
  }
  cloud.colors.resize(cloud.points_m.size(), geometry::kNoColor);
  const std::vector<std::int32_t> photo_of = colorizer.finish(cloud.colors);
  for (const std::int32_t photo : photo_of) {
    if (photo >= 0) ++report.photos[photo].painted;
  }
  for (const ColorizeReport::Photo& photo : report.photos) report.painted += photo.painted;
  report.warnings = scans.warnings;
  if (report.painted == 0) return report;

  job.start("write");
  cloud.points_m = {};
  io::CloudLayout layout =
      scans.layout_for(output, poses, scans.system_at(poses, "; if the poses are in one, give it as `source_crs`"));
  layout.has_colors = true;
  if (layout.las) layout.las->color_gain = 257;
  if (options.drops_unpainted) layout.points = report.painted;
  const auto writer = io::cloud_writer(staged, layout);
  std::size_t first = 0;
  scans.for_each_whole(poses, job, [&](const io::CloudFile& scan, const io::Placement& placement) {
    writer->add(painted(scan, cloud.colors.data() + first, photo_of.data() + first, options.drops_unpainted),
                placement);
    first += scan.cloud.points_m.size();
  });
  writer->close();
  pipeline::warn_of_losses(output, layout, scans.warnings);
  report.warnings = scans.warnings;
  outputs.commit();
  return report;
}

}  // namespace vestige
