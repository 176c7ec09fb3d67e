#include "host/base/job.h"
#include "host/geometry/lens_model.h"
#include "host/io/rig/rig_recording.h"
#include "host/rig/circular_targets.h"
#include "kernels/runtime/median.h"
#include "vestige/error.h"
#include "vestige/fusion.h"

namespace vestige {
namespace {

struct RangedTarget {
  Vector3 in_rig_m;
  double radius_m;
};

/// The ring reflects too well to be ranged, so the depth is that of the black middle.
std::optional<RangedTarget> target_at(const rig::Circle& circle, const RigCamera& depth,
                                      const std::vector<float>& inverse_depths) {
  const Lens& lens = depth.lens;
  const double reach_px = std::max(circle.radius_px / 3, 0.75);
  const Eigen::Vector2i first = (circle.center_px.array() - reach_px).ceil().cast<int>().cwiseMax(0);
  std::vector<float> middle;
  for (int y = first.y(); y <= circle.center_px.y() + reach_px && y < lens.height; ++y) {
    for (int x = first.x(); x <= circle.center_px.x() + reach_px && x < lens.width; ++x) {
      if (const float value = inverse_depths[y * lens.width + x]; value > 0) middle.push_back(value);
    }
  }
  const std::optional<Vector2> ray = geometry::ray_of(lens, circle.center_px, geometry::reach_of(lens).radius);
  if (middle.empty() || !ray) return std::nullopt;
  const double z_m = 1 / kernels::median(middle);
  return RangedTarget{depth.camera_from_rig.inverse() * (z_m * ray->homogeneous()),
                      circle.radius_px * z_m / lens.focal_px.x()};
}

struct TargetMatch {
  bool is_in_view = false;
  std::optional<Vector2> error_px;
};

TargetMatch match_target(const RangedTarget& target, const RigCamera& camera, const std::vector<rig::Circle>& circles) {
  constexpr double kFarthestRad = 0.05;
  const Lens& lens = camera.lens;
  const Vector3 at_m = camera.camera_from_rig * target.in_rig_m;
  if (at_m.z() <= 0 || at_m.hnormalized().norm() > geometry::reach_of(lens).radius) return {};
  const Vector2 pixel = geometry::pixel_of(lens, at_m);
  const double radius_px = target.radius_m / at_m.z() * lens.focal_px.x();
  TargetMatch match{std::min({pixel.x(), pixel.y(), lens.width - pixel.x(), lens.height - pixel.y()}) >
                    1.5 * radius_px};
  double nearest_px = std::max(kFarthestRad * lens.focal_px.x(), radius_px);
  for (const rig::Circle& circle : circles) {
    const Vector2 error_px = pixel - circle.center_px;
    if (error_px.norm() > nearest_px || circle.radius_px < 0.4 * radius_px || circle.radius_px > 1.6 * radius_px)
      continue;
    nearest_px = error_px.norm();
    match.error_px = error_px;
  }
  return match;
}

void summarize(const std::vector<Vector2>& errors_px, FusionCheck::CameraError& result) {
  result.targets = errors_px.size();
  Vector2 mean_square_px2 = Vector2::Zero();
  for (const Vector2& error_px : errors_px) {
    result.mean_px += error_px / static_cast<double>(errors_px.size());
    mean_square_px2 += error_px.cwiseAbs2() / static_cast<double>(errors_px.size());
    result.worst_px = std::max(result.worst_px, error_px.norm());
  }
  result.rms_px = std::sqrt(mean_square_px2.sum());
  result.deviation_px = (mean_square_px2 - result.mean_px.cwiseAbs2()).cwiseMax(0).cwiseSqrt();
}

}  // namespace

FusionCheck check_fusion(const RigRecording& input, const RunOptions& run) {
  const Job job(run);
  FusionCheck check;
  const io::Recording recording(input, true, check.warnings);
  const std::vector<RigCamera>& cameras = recording.cameras();
  if (cameras.size() < 2) throw InputError("the check needs pictures of a colour or thermal camera");
  for (std::size_t i = 1; i < cameras.size(); ++i) check.cameras.push_back({cameras[i].name, cameras[i].kind});
  std::vector<std::vector<Vector2>> errors_px(check.cameras.size());
  job.backend(check.warnings);  // For its warning.
  SensorFusion fusion(Rig{{cameras[0]}}, job.context());
  job.start("find the targets");
  for (check.frames = 0; check.frames < recording.frame_names().size(); ++check.frames) {
    job.progress(static_cast<double>(check.frames), static_cast<double>(recording.frame_names().size()));
    const std::vector<CameraImage> images = recording.read(check.frames, check.warnings);
    const Image amplitude = recording.read_amplitude(check.frames);
    std::vector<std::vector<rig::Circle>> circles(cameras.size());
    kernels::parallel_each(cameras.size(), [&](std::size_t i) {
      const std::vector<float> levels =
          i == 0 ? rig::brightness_of(amplitude)
                 : (cameras[i].kind == CameraKind::thermal ? images[i].thermal.temperatures_c
                                                           : rig::redness_of(images[i].color));
      if (!levels.empty()) circles[i] = rig::find_circles(levels, cameras[i].lens.width);
    });
    fusion.set_frame({images[0]});
    const std::vector<float> inverse_depths = fusion.inverse_depths_per_m(0);
    for (const rig::Circle& circle : circles[0]) {
      const std::optional<RangedTarget> target = target_at(circle, cameras[0], inverse_depths);
      std::vector<TargetMatch> matches;
      for (std::size_t i = 1; i < cameras.size() && target; ++i)
        matches.push_back(match_target(*target, cameras[i], circles[i]));
      if (std::ranges::none_of(matches, [](const TargetMatch& match) { return match.error_px.has_value(); })) continue;
      for (std::size_t i = 0; i < matches.size(); ++i) {
        if (const std::optional<Vector2>& error_px = matches[i].error_px) errors_px[i].push_back(*error_px);
        check.cameras[i].unmatched += matches[i].is_in_view && !matches[i].error_px ? 1 : 0;
      }
    }
  }
  for (std::size_t i = 0; i < errors_px.size(); ++i) summarize(errors_px[i], check.cameras[i]);
  return check;
}

}  // namespace vestige
