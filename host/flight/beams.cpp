#include "host/flight/beams.h"

#include "host/base/require.h"
#include "host/geometry/lens_model.h"
#include "host/sense/sweeps.h"
#include "kernels/runtime/random.h"

namespace vestige::flight {

/// A lidar gives no point where its beam met nothing. So a patch of its field without any is taken to be open, but not
/// far, since a dark surface gives none from afar either.
void BeamFinder::add_open_sky(const std::vector<Vector3>& in_sensor_m, bool is_flat, Beams& beams) {
  constexpr double kOpenM = 3, kPatchRad = 2 * std::numbers::pi / kAzimuths;
  constexpr int kRows = kAzimuths / 2;
  std::array<std::bitset<kAzimuths>, kRows + 1> is_hit;
  const auto row_of = [](double elevation_rad) { return static_cast<int>(elevation_rad / kPatchRad + kRows / 2.0); };
  for (const Vector3& point_m : in_sensor_m) {
    const Eigen::Vector3f at = point_m.cast<float>();
    const float elevation_rad = is_flat ? 0 : std::atan2(at.z(), at.head<2>().norm());
    const auto column = static_cast<int>(std::atan2(at.y(), at.x()) / kPatchRad + kAzimuths) % kAzimuths;
    is_hit.at(row_of(elevation_rad)).set(column);
    azimuths_.set(column);
    elevations_ = {std::min<double>(elevations_.lowest_rad, elevation_rad),
                   std::max<double>(elevations_.highest_rad, elevation_rad)};
  }
  // One that turns is told from one that looks ahead by the span of its returns.
  const bool turns = is_flat || azimuths_.count() > kAzimuths / 2;
  kernels::Random random(frames_++);
  for (int row = row_of(elevations_.lowest_rad); row <= row_of(elevations_.highest_rad); ++row) {
    for (int column = 0; column < kAzimuths; ++column) {
      for (int beam = 0; beam < 3 && !is_hit.at(row)[column] && (turns || azimuths_[column]); ++beam) {
        const Aim aim{(column + random.uniform()) * kPatchRad,
                      std::clamp((row - kRows / 2.0 + random.uniform()) * kPatchRad, elevations_.lowest_rad,
                                 elevations_.highest_rad)};
        beams.open_m.push_back(beams.site_from_sensor * (aim.rotation() * Vector3(0, 0, kOpenM)));
      }
    }
  }
  beams.regard = {elevations_, !turns, is_flat};
  std::size_t patches = 0;
  for (const std::bitset<kAzimuths>& row : is_hit) patches += row.count();
  beams.beam_sr =
      kPatchRad * kPatchRad * static_cast<double>(patches) / std::max(1.0, static_cast<double>(in_sensor_m.size()));
}

/// The nearest of each block of pixels stands for it, so that thin things are kept. A lone pixel is noise.
void BeamFinder::add_depths(const Ranges& ranges, Beams& beams) {
  constexpr int kColumns = 80;
  constexpr double kFarM = 100;
  const Lens& lens = ranges.lens;
  const std::vector<float>& depths_m = ranges.depths_m;
  require(lens.width > 2 && lens.height > 2 && std::ssize(depths_m) == std::int64_t{lens.width} * lens.height &&
              lens.focal_px.minCoeff() >= 1 && (lens.focal_px + lens.center_px).allFinite(),
          "a depth image needs a lens, and a value for each of its pixels");
  if (rays_.empty() || !geometry::is_same_lens(lens, lens_)) rays_ = geometry::pixel_rays(lens_ = lens);
  const auto is_supported = [&](int pixel) {
    return std::ranges::any_of(std::array{-1, 1, -lens.width, lens.width}, [&](int step) {
      return depths_m[pixel + step] == depths_m[pixel] ||
             std::abs(depths_m[pixel + step] - depths_m[pixel]) < 0.05f * depths_m[pixel];
    });
  };
  const int block = std::max(lens.width / kColumns, 1);
  beams.beam_sr = block * block / lens.focal_px.prod();
  std::size_t blocks = 0;
  for (int top = 1; top + block < lens.height; top += block) {
    for (int left = 1; left + block < lens.width; left += block, ++blocks) {
      int nearest = -1;
      for (int i = 0; i < block * block; ++i) {
        const int pixel = (top + i / block) * lens.width + left + i % block;
        if (depths_m[pixel] > 0 && (nearest < 0 || depths_m[pixel] < depths_m[nearest]) && is_supported(pixel))
          nearest = pixel;
      }
      if (nearest < 0 || rays_[nearest].z() == 0) continue;
      (depths_m[nearest] < kFarM ? beams.ends_m : beams.open_m)
          .push_back(beams.site_from_sensor * (rays_[nearest] * std::min<double>(depths_m[nearest], kFarM)));
    }
  }
  require(50 * (beams.ends_m.size() + beams.open_m.size()) > blocks, "its images have next to no depth");
}

Beams BeamFinder::beams_of(const Ranges& ranges, double time_s, const PoseHistory& poses, const PitchRange& gimbal) {
  constexpr std::size_t kMostPoints = 30'000, kFewestPoints = 30;
  const auto pose_at = [&](double at_s) { return poses.at(at_s, ranges.is_on_gimbal) * ranges.carrier_from_sensor; };
  Beams beams{.site_from_sensor = pose_at(time_s), .angle_error_rad = 0.015};
  if (!ranges.depths_m.empty()) {
    add_depths(ranges, beams);
    const double half_rad = std::atan(ranges.lens.height / (2 * ranges.lens.focal_px.y()));
    const double own_rad = Aim::along(ranges.carrier_from_sensor.linear().col(2)).pitch_rad;
    const PitchRange axis = ranges.is_on_gimbal ? gimbal : PitchRange{own_rad, own_rad};
    beams.regard = {{axis.lowest_rad - half_rad, axis.highest_rad + half_rad}, true};
    return beams;
  }
  const Sweep& whole = ranges.sweep;
  sense::check_sweep(whole);
  Sweep sweep;
  // An odd stride leaves no ring of the lidar out.
  for (std::size_t i = 0; i < whole.cloud.points_m.size(); i += whole.cloud.points_m.size() / kMostPoints | 1) {
    if (whole.cloud.points_m[i].norm() < 0.05) continue;
    sweep.cloud.points_m.push_back(whole.cloud.points_m[i]);
    if (!whole.offsets_s.empty()) sweep.offsets_s.push_back(whole.offsets_s[i]);
  }
  require(ranges.elevations || sweep.cloud.points_m.size() >= kFewestPoints, "its sweeps have next to no point");
  if (const std::optional<PitchRange>& field = ranges.elevations) {
    require(field->lowest_rad >= radians(-90) && field->lowest_rad <= field->highest_rad &&
                field->highest_rad <= radians(90),
            "a lidar's `elevations` must rise, between straight down and straight up");
    elevations_ = *field;
    azimuths_.set();
  }
  add_open_sky(sweep.cloud.points_m, false, beams);
  // One that hangs upside down looks the other way.
  if (PitchRange& pitches = beams.regard.pitches; beams.site_from_sensor.linear()(2, 2) < 0)
    pitches = {-pitches.highest_rad, -pitches.lowest_rad};
  sense::deskew(sweep, [&](double offset_s) { return beams.site_from_sensor.inverse() * pose_at(time_s + offset_s); });
  for (const Vector3& point_m : sweep.cloud.points_m) beams.ends_m.push_back(beams.site_from_sensor * point_m);
  return beams;
}

Beams BeamFinder::beams_of(const LaserScan& scan, const LevelPose& site_from_scan) {
  constexpr double kHalfSectorRad = 0.045;  // OBSTACLE_DISTANCE may have a range for every five degrees alone.
  Beams beams{.site_from_sensor = Eigen::Translation3d(site_from_scan.position_m) * site_from_scan.rotation(),
              .angle_error_rad = scan.ends_m.size() > 150 ? 0.02 : kHalfSectorRad};
  std::vector<Vector3> ends_m = scan.ends_m;
  std::erase_if(ends_m, [](const Vector3& end_m) { return !(end_m.norm() < kFarthestPositionM); });
  if (ends_m.empty()) elevations_ = {0, 0};
  add_open_sky(ends_m, true, beams);
  for (const Vector3& end_m : ends_m) beams.ends_m.push_back(site_from_scan * end_m);
  return beams;
}

}  // namespace vestige::flight
