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
#include "host/sense/pixels.h"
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

struct PosedPhoto {
  Path name;
  Lens lens;
  std::optional<Pose> world_from_camera;
  std::function<Image()> read;
};

std::vector<PosedPhoto> photos_of_files(const std::vector<Path>& files, const io::MountedCamera& camera) {
  std::vector<PosedPhoto> photos;
  photos.reserve(files.size());
  for (const Path& file : files)
    photos.push_back({file, io::lens_for(camera.lens, file, io::open_image(file)->shape()), {}, [file] {
                        return io::read_image(file);
                      }});
  return photos;
}

/// A camera's file takes the place of the bag's CameraInfo and tf.
std::vector<PosedPhoto> photos_of_bag(const pipeline::ScanSet& scans, const pipeline::ScanPoses& poses,
                                      const std::optional<io::MountedCamera>& camera) {
  const feed::BagScans& bag = scans.bag_photos();
  const Path& file = scans.facts(0).file;
  if (!camera && !bag.lens) fail(file, "has no CameraInfo of a pinhole for its images; give `camera`");
  std::vector<PosedPhoto> photos;
  for (std::size_t i = 0; i < bag.photos.size(); ++i) {
    const auto& [image, scan_from_camera] = bag.photos[i];
    if (!image || !poses[i] || (!camera && !scan_from_camera) || (!photos.empty() && photos.back().name == image->name))
      continue;
    const auto read = [message = *image] { return sense::rgb_of(message.get<SensorImage>()); };
    photos.push_back({image->name,
                      !camera
                          ? *bag.lens
                          : (photos.empty() ? io::lens_for(camera->lens, image->name, read().shape) : photos[0].lens),
                      *poses[i] * (camera ? camera->scanner_from_camera : *scan_from_camera), read});
  }
  if (photos.empty())
    fail(file, "has no image at the time of a point cloud whose frame tf joins to the image's; give `camera`");
  return photos;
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
  const bool is_bag = pipeline::wants_bag_photos(input, options.photos);
  if (!is_bag && options.camera.empty()) throw InputError("the photos need a `camera`, with their lens and mount");
  if (is_bag && (options.turn_rad != 0 || !options.photo_poses.empty()))
    throw InputError("a bag's photos take no `turn_rad` and no `photo_poses`");
  const auto camera = options.camera.empty() ? std::nullopt : std::optional(io::read_camera(options.camera));
  const std::vector<Path> files = is_bag ? std::vector<Path>() : pipeline::photos_in(options.photos);
  std::vector<PosedPhoto> photos = is_bag ? std::vector<PosedPhoto>() : photos_of_files(files, *camera);
  pipeline::ScanSet scans(input, {.detail = io::Detail::everything, .takes_bag_photos = is_bag});
  const pipeline::ScanPoses poses = scans.poses(options.poses);
  if (is_bag) photos = photos_of_bag(scans, poses, camera);
  const pipeline::ScanPoses carriers = carrier_poses(files, scans, poses, options);
  for (std::size_t i = 0; i < files.size(); ++i) {
    if (carriers[i]) photos[i].world_from_camera = *carriers[i] * camera->scanner_from_camera;
  }
  const kernels::Backend& backend = job.backend(scans.warnings);
  std::vector<Path> inputs = files;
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
    if (const std::optional<Pose>& pose = photos[i].world_from_camera) {
      const Image photo = photos[i].read();
      colorizer.paint(photo, io::lens_for(photos[i].lens, photos[i].name, photo.shape), *pose);
      report.photos.push_back({photos[i].name});
    } else {
      scans.warnings.push_back(photos[i].name.string() + ": has a null pose, and is left out");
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
