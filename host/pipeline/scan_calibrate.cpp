#include <fmt/core.h>

#include <algorithm>

#include "host/base/outputs.h"
#include "host/base/text.h"
#include "host/io/image/image_file.h"
#include "host/io/rig/camera_file.h"
#include "host/pipeline/scan_set.h"
#include "host/rig/intrinsics.h"
#include "host/scan/board.h"
#include "host/scan/corners.h"
#include "host/scan/extrinsics.h"
#include "host/sense/pixels.h"
#include "vestige/error.h"

namespace vestige {
namespace {

/// For each scan: the photo of its name, if all have one, and otherwise the one at its index.
std::vector<Path> photo_of_each(const pipeline::ScanSet& scans, const std::vector<Path>& photos) {
  std::vector<Path> named;
  for (std::size_t scan = 0; scan < scans.size(); ++scan) {
    const auto found = std::ranges::find(photos, name_key(scans.facts(scan).short_name()),
                                         [](const Path& photo) { return name_key(photo.stem().string()); });
    if (found != photos.end() && std::ranges::count(named, *found) == 0) named.push_back(*found);
  }
  if (named.size() != scans.size() && photos.size() != scans.size())
    throw InputError(fmt::format("there are {} scans and {} photos; give one photo for each scan, by name or in order",
                                 scans.size(), photos.size()));
  return named.size() == scans.size() ? named : photos;
}

/// A bag has far more than are needed. Those that are passed over lose their poses.
std::vector<Path> choose_pairs_of_bag(const pipeline::ScanSet& scans, pipeline::ScanPoses& poses) {
  constexpr std::size_t kMostPairs = 60;
  const std::vector<feed::BagPhoto>& all = scans.bag_photos().photos;
  const std::size_t paired =
      std::ranges::count_if(all, [](const feed::BagPhoto& photo) { return photo.image.has_value(); });
  if (paired == 0) fail(scans.facts(0).file, "has no image at the time of a point cloud");
  std::vector<Path> names(all.size());
  for (std::size_t i = 0, seen = 0; i < all.size(); ++i) {
    if (all[i].image && seen++ % ((paired + kMostPairs - 1) / kMostPairs) == 0) names[i] = all[i].image->name;
    if (names[i].empty()) poses[i].reset();
  }
  return names;
}

void calibrate_lens(const std::vector<std::vector<Vector2>>& corners_px, const Chessboard& board,
                    const ImageShape& shape, CalibrateReport& report, std::vector<std::string>& warnings) {
  const rig::IntrinsicFit fit = rig::calibrate_intrinsics(corners_px, board, shape.width, shape.height);
  if (fit.views_used() < rig::kFewestViews)
    throw Error("too few photos show a flat board to calibrate the lens; add more, or give `camera`");
  const rig::LensVerdict verdict = rig::judge_lens(fit.bundle, 0, fit.tilt_spread_rad);
  if (verdict.kind == rig::LensVerdict::Kind::doubtful)
    throw Error("the photos do not fix the lens: " + verdict.reason + ", or give `camera`");
  if (verdict.kind == rig::LensVerdict::Kind::rough)
    warnings.push_back("the lens is only roughly known: " + verdict.reason);
  report.lens = fit.bundle.cameras[0].lens;
  report.lens_error_px = fit.bundle.rms_px(0);
  report.lens_deviation = verdict.deviation;
}

void take_mount(const scan::CameraExtrinsic& mount, CalibrateReport& report) {
  report.scanner_from_camera = mount.scanner_from_camera;
  std::size_t observation = 0;
  double sum_px2 = 0;
  for (CalibrateReport::Pair& pair : report.pairs) {
    if (!pair.problem.empty()) continue;
    if (std::isfinite(mount.error_px[observation])) pair.error_px = mount.error_px[observation];
    if (mount.is_used[observation]) sum_px2 += std::pow(mount.error_px[observation], 2);
    if (!mount.is_used[observation++]) pair.problem = "it disagrees with the other pairs";
  }
  report.error_px =
      std::sqrt(sum_px2 / static_cast<double>(std::count(mount.is_used.begin(), mount.is_used.end(), true)));
}

}  // namespace

CalibrateReport calibrate_camera(const ScanInput& input, const std::filesystem::path& output,
                                 const CalibrateOptions& options, const RunOptions& run) {
  const Job job(run);
  expect_extension(output, {".yaml", ".yml"}, "a camera file");
  const Chessboard board = scan::checked(options.board);
  const bool is_bag = pipeline::wants_bag_photos(input, options.photos);
  pipeline::ScanSet scans(input, {.takes_bag_photos = is_bag});
  pipeline::ScanPoses poses = scans.poses();
  const std::vector<Path> photos =
      is_bag ? choose_pairs_of_bag(scans, poses) : photo_of_each(scans, pipeline::photos_in(options.photos));
  const auto read_photo = [&](std::size_t scan) {
    return is_bag ? sense::rgb_of(scans.bag_photos().photos[scan].image.value().get<SensorImage>())
                  : io::read_image(photos[scan]);
  };
  if (scans.size() < scan::kFewestObservations)
    throw InputError(fmt::format("calibration needs the board in {} places or more, each with a scan and a photo",
                                 scan::kFewestObservations));
  const std::size_t first =
      std::ranges::find_if(poses, [](const auto& pose) { return pose.has_value(); }) - poses.begin();
  const ImageShape shape = is_bag ? read_photo(first).shape : io::open_image(photos.front())->shape();
  const std::optional<Lens> lens =
      options.camera.empty() ? scans.bag_photos().lens : io::read_camera(options.camera).lens;
  CalibrateReport report{.lens = io::lens_for(lens.value_or(Lens()), photos[first], shape)};
  const kernels::Backend& backend = job.backend(scans.warnings);
  std::vector<Path> inputs = photos;
  inputs.push_back(options.camera);
  Outputs outputs(scans.files(inputs));
  const Path staged = outputs.add_file(output);

  job.start("find the board");
  std::vector<std::vector<Vector2>> corners_px;
  std::vector<scan::BoardObservation> observations;
  scans.for_each(poses, job, [&](std::size_t scan, const Cloud& cloud, const Pose& /*pose*/) {
    const Image photo = read_photo(scan);
    if (photo.shape.width != shape.width || photo.shape.height != shape.height)
      fail(photos[scan], "differs in size from the first photo");
    CalibrateReport::Pair& pair =
        report.pairs.emplace_back(CalibrateReport::Pair{scans.facts(scan).label(), photos[scan]});
    scan::BoardObservation observation{scan::find_corners(photo, board)};
    if (observation.corners_px.empty()) {
      pair.problem = fmt::format("the photo shows no pattern of {} x {} inner corners", board.columns, board.rows);
      return;
    }
    corners_px.push_back(observation.corners_px);
    observation.scanner_from_boards = scan::find_boards(cloud.points_m, board.size_m, backend, run.seed);
    if (observation.scanner_from_boards.empty()) {
      pair.problem =
          fmt::format("the scan shows no free-standing board of {:g} x {:g} m", board.size_m.x(), board.size_m.y());
      return;
    }
    observations.push_back(std::move(observation));
  });
  if (observations.size() >= scan::kFewestObservations) {
    if (!lens) calibrate_lens(corners_px, board, shape, report, scans.warnings);
    if (const auto mount = scan::calibrate_extrinsic(observations, board, report.lens)) {
      take_mount(*mount, report);
      io::write_camera(staged, {report.lens, mount->scanner_from_camera});
      outputs.commit();
    }
  }
  report.warnings = scans.warnings;
  for (const CalibrateReport::Pair& pair : report.pairs) {
    if (!pair.problem.empty())
      report.warnings.push_back(
          fmt::format("{} and {} are not used: {}", pair.scan, pair.photo.string(), pair.problem));
  }
  return report;
}

}  // namespace vestige
